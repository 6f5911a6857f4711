"""What can be said of a session: its recommendation, progress, region and surrogate."""
