"""A session's trials: importing, enqueueing, listing and exporting."""
