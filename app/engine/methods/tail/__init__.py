"""What `auto` does for a quantile or a CVaR: it pools single runs of neighbours. See docs/objectives.md.

method      which points lead, and which to run
pooling     the model of the measure
"""
