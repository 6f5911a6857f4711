"""Every tuning constant of the search for a quantile or a CVaR, each with its reason."""

# An event is a run that is expected to fall in the tail.
EVENTS_PER_CELL = 1.5  # with fewer, a cell's value is too skewed for a Gaussian model
CELLS = 16, 100  # the fewest, to which each parameter adds 2, and the most
EVENTS_PER_BALL = 8  # enough to place the tail's edge, and to say how noisy a cell is
PASSES = 2  # the first pools departures from the mean, and the second those from the measure itself
LEADERS = 12  # parents enough to keep two or three basins in play
RUNS_PER_PICK = 0.3  # as a share of a cell's runs: in many dimensions, cells of scattered runs are too wide
SCATTER = 0.02  # how far a pick's runs lie from it, as a share of each parameter's range
BALLS_FOR_THE_WORST = 4  # a loss too rare for a confirmation to meet may show in this many times the runs
DARING = 1.7  # stretches the draws: runs a little away from an optimum say the most about where it is
FLATTERY = 0.9  # as for a mean, but a cell with no bad run by luck misleads the model more

# The answer
BASIN_DEPTH = 2.0  # in deviations of the model at its lowest point: deep enough to take in the walls
WAY_TO_THE_MIDDLE = 0.25, 0.5, 0.75, 1.0  # the shares of the way that are tried
