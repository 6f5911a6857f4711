"""Creating, finding, steering and deleting sessions."""
