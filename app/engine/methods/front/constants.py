"""Every tuning constant of the search for a front, each with its reason."""

MOST_POINTS = 50  # in an answer: more than anyone would choose among
CELLS = 160  # a fit's cost grows at least as the square of this, and a run may cost 25 ms
LEADERS = 60  # rays that each keep a leader during the search
FINAL_LEADERS = 300  # and before the answer is picked from them
RAYS_PER_PICK = 48  # enough to tell a large gain from a small one
CLEARANCE = (
    0.1  # how far beyond the front a reference that the user did not give lies, as a share of its span
)
WORTHLESS_TRADE = 0.01  # a gain below this share of what it costs does not stretch the front's span
NEWS = 0.15  # the runs of one pick together have about this much of the precision that the model has there
SEED_GROUP = 4  # picks that share seeds: enough to cancel a seed's luck, and few enough to leave many seeds
NEGLIGIBLE = 1e-6  # a point that adds less than this share of the hypervolume only repeats another
PROGRESS = 0.01  # a smaller share of hypervolume gained is no improvement to a rule of patience
BLUR = 4  # deviations: a front that spans fewer is no wider than the interval of one of its points
