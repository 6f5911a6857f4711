"""The way to a session's rows: reading them, and changing them under its lock."""
