"""A whole session: its life cycle, its planner, and `Optimizer`, which runs one in memory."""
