"""The stages that a session goes through, each of which decides what to run next."""
