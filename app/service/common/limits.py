"""Limits on one call, set well above real use. The limits on a definition are the engine's."""

BATCH = 1_000
"""Trials in one ask, tell or enqueue."""

LEASES = 10_000
"""Trials in one heartbeat or release."""

OBSERVATIONS = 100_000
POINTS = 5_000
PAGE = 10_000
WAIT_SECONDS = 30
NAME_CHARACTERS = 200

ERROR_CHARACTERS = 4_000
"""A longer message is cut in the middle, not refused: the failure must still be recorded."""

METRIC_NAMES = 256
"""Distinct metrics in a session, each of which is a column of its export."""

URGENT_RUNS = 100_000
"""Enqueued runs waiting in a session."""
