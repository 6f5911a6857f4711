"""What a session can tell its user: the recommendation, the evidence for it, and views of the method."""
