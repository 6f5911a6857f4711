"""What the service counts for Prometheus. No label holds a user's text or a session's id."""

from prometheus_client import Counter, Histogram

TRIALS = Counter("shrinkball_trials", "Trials that entered each state.", ["state"])
PLAN_SECONDS = Histogram("shrinkball_plan_seconds", "Time taken by one plan, its fit included.", ["method"])
RESTARTS = Counter("shrinkball_method_restarts", "Methods restarted from their observations.", ["method"])
