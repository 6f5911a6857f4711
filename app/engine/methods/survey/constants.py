"""Every tuning constant that the searches for a front and for a tail share, each with its reason."""

# The loop
OPENING_SHARE = 0.12  # of the search: enough to see every part of the space before any is favoured
LARGEST_OPENING = 0.4  # the share that it may take where there are many parameters and few runs
FEWEST_RESULTS = 4  # for a model
GENERATIONS = 30  # each costs a fit, and a thirtieth of the runs moves the models little
SMALLEST_GENERATION = 3  # so that its runs can share a seed, and a fit is not paid for by one run
RUNS_PER_PARAMETER = 100  # what to plan for when there is no budget
REFIT_AFTER = 1.1  # how much the history grows before the models' settings are fitted again
AFRESH_AFTER = 2.0  # and before a fit also starts from the prior, in case the last one is stuck

# The cells
MOST_RUNS = 50_000  # a longer history is thinned, so that a fit has a bounded cost
MOST_CLUSTERED = 1200  # clustering takes time as the square of this
CATEGORY_GAP = 4.0  # in ranges of a number, so that a cell mixes two choices only as a last resort

# The candidates
OFFSPRING = 200  # a joint draw costs the square of this, and more
STRANGERS = 0.15  # the share that is drawn from the whole space, so that no basin is out of reach
STEPS = 0.01, 0.5  # the range of a random step, as a share of each parameter's range
STRIDES = 0.1, 1.5  # the range of a step along the line between two leaders, as a share of their distance
POLISHES = 8  # rounds of breeding before an answer is given, each far cheaper than a fit

# The answer
CAUTION = 0.5  # deviations added to a candidate's mean, since the lowest means are partly luck
MARGIN = 2.0  # deviations to keep inside a limit; with fewer, the points at its edge are too often beyond
TOLERATED_FAILURES = 0.3  # over the lowest rate anywhere: nearer to the safe side of a cliff than half way
FLATTERY = 0.3  # times √parameters, added to a deviation: a model is too sure of the points that it picks
BALL = 12, 0.1  # the fewest runs, and the share of all, that check the model's estimate at a point
FAILURE_CELLS = 80  # enough to outline where runs fail
CRASH_WEIGHT = 100.0  # against a missed limit: a point that cannot be run is worse than any that can
MOST_DRAWS = 256  # a larger generation runs its picks several times
