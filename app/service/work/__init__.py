"""What workers do: ask, tell, heartbeat and release."""
