"""What a session shows to people: Plotly figures as plain data, and the report."""
