"""Every tuning constant of the default method, each with its reason.

Distances are in the unit cube unless they say otherwise. A function gives a constant that depends on the
number of parameters. `python -m benchmarks.arena --check` shows whether a change has cost anything.
"""

from __future__ import annotations

# The pace of the search (methods/auto/search.py, method.py)

HORIZON = 100  # runs for each parameter to plan for, when there is no budget
SHORT = 98  # up to so many runs, each is worth a fresh global fit: a budget of 100, less its confirmation
GENERATIONS = 55  # in a budget: enough for the region to shrink by several orders of magnitude
GENERATION_SIZE = 4, 48  # fewer runs do not pay for a fit, and more go stale before they are back
ROUGH_GROUP = 3  # points on a seed beyond a simplex, to tell a rough seed effect from the signal
FIRST_RERUNS, RUNS_PER_RERUN = 4, 50  # runs that only check another: a few, and then 2 % of the rest
FEWEST_RESULTS = 3  # below which no model can be fitted
MOSTLY_FAILING, FEWEST_FAILURES = 0.4, 6  # a share and a count of failures that mishaps seldom reach
FAILURES_AMONG = 200  # the latest runs, so that an outage long ago is forgotten
HANDOVER = 3  # times the survey's region: its best runs lie closer together than its doubt warrants
WITHIN_REACH = 4  # a squared distance, in a region's radii, inside which its models see a point well
SAME_WELL = 0.1  # a better point so near the survey's best is no news to it
FLATTERY = 1.6  # a model is kind to the point that it chose; this much wider, its interval holds 95 %
MOST_SEARCHED = 5000  # the latest runs that a check looks through, so that its cost is bounded
MOST_PENDING = 64  # the latest runs under way that new ones keep away from, for the same reason
PENALTY = 1e3  # far beyond any difference between values of order 1
RISK_OF_INFEASIBLE = 0.02  # what the models allow; they flatter the point they pick, so the truth is higher
SAFEST = 0.1  # the quantile of the chance of failure that stands for the safest place

# Runs that check on the models (checks.py)

NOISE_TEST_AFTER = 20  # runs; before that, knowing whether there is noise would change little
MOST_NOISE_TESTS = 12  # if ties leave it open after so many repeats, the simulator is taken for noisy
RETEST = 2  # an exact simulator is tested again each time that the runs double
CHALLENGERS = 5  # the lowest runs that are looked at; the first may be ruled out by its own repeats
CHALLENGE_RUNS = 3  # the lucky run and two more: a point no better than the answer seldom wins them all
CHALLENGE_MARGIN = 0.7  # of the range of its own runs, or the noisiest place would win one time in five
REPEAT_NOISE = 2  # one or two repeats may understate the noise by about this much
SUSPECT = 15  # interquartile ranges from its neighbours, which no ordinary noise reaches
SUSPECT_NEIGHBOURS = 5  # plus the dimension: enough for quartiles, and to surround a point
SCREEN_EVERY = 4  # runs; a look costs a tenth of an exact fit
SUSPECTS_AMONG = 200  # the latest runs, among which those neighbours are sought
STEEPEST = 4  # a smooth objective seldom grows faster than this power of the distance
UNREPEATED = 0.2  # an extreme whose repeat keeps less than this share of its excess was luck

# The second opinion on the answer (ripples.py)

STILL_WIDE = 0.05  # a region narrower than this has had something to follow
RIPPLE_RUNS = 500  # the latest; with more, the search's own models can see ripples
RIPPLE_LENGTHS = 0.01, 0.02, 0.04, 0.085, 0.18, 0.35, 0.7, 1.4  # over √dimension; the first half are ripples
RIPPLE_STRENGTHS = 0.03, 0.1, 0.25, 0.6, 1.5, 4  # their variance over the noise's, from next to none
RIPPLE_BELIEF = 0.67  # where runs are too sparse to show ripples the belief is a half, and must not count
RIPPLE_LEAD = 0.1  # in deviations of the runs; for less, the search's own models are the better guide

# The opening (moves/opening.py)

OPENING_SHARE = 0.08  # of the budget: a look everywhere that leaves nearly all the runs to the models
OPENING_SIZE = 6, 200  # a model needs a few runs, and a local one cannot hold many more than this
SURVEY_OPENING, MOST_OPENING = 1 / 3, 0.5  # the most of a small budget, before a global and a local model
CHOICES_SHARE = 0.75  # the most that trying every choice once may take; the rest tells the best apart
MOST_IMPORTS_PLACED = 2000  # enough to show which parts of the space the imports cover
DESIGNS = 20  # Latin hypercubes to choose the most even from; more gain next to nothing
DRAWN_IN = 0.2, 2  # a point's share of its distance from the middle is uniform in this, and at most 1
FEW_LEVELS = 5  # a parameter with fewer is not drawn in, or its end levels would never be run
START_SHARE = 0.5  # of the opening goes round a start: it may be well tuned, or a mere guess
START_DISTANCES = 0.004, 0.12  # on each axis, from fine tuning to the size of a basin
CONFINED_SHARE = 0.8  # goes near the runs that completed, while most fail
LEAST_CONFINED = 0.03  # the reach on each axis, while only one has
CONFINED_RANGE = 4  # the farthest of those points over the nearest

# Small spaces (moves/census.py)

MOST_LISTED = 20_000  # points; a longer list would take longer than a fit
CENSUS_SHARE = 0.5  # a space is run in full if that leaves half of the budget for the race
ROUNDS_LEFT = 4  # the field is cut to what the budget can still run so many times
OUT_OF_THE_RACE = 2.5  # standard errors behind; a point comes back if the leader falls
BACKFITS = 8  # passes that separate points from seeds; they settle in fewer
PRIOR_FREEDOM = 2  # the weight, in runs, of the guess that all the spread is noise

# The global search (moves/survey.py, overview.py)

SURVEY_DIMENSIONS = 8, 24  # the most parameters in a longer and in a short session, for its cost
MOST_SURVEYED = 200  # results; the cost of a fit grows as their cube
SURVEY_HORIZON = 160  # with more runs, the local search does as well alone, at a fraction of the cost
GRID_HORIZON = 250  # but not on a grid with limits, where the survey goes on while it can hold the runs
SURVEY_SHARE, MOST_SURVEY = 0.45, 64  # of a longer session: enough to find the basin, then hand it on
EXACT_SURVEY_SHARE, EXACT_SURVEY = 0.7, 12  # without noise: a share of the runs, and runs a parameter
SURVEY_BATCH, RUNS_PER_PICK = 4, 16  # a longer session's picks for each fit; they grow with its cost
AFRESH = 0.25  # the share of a longer session's fits that also start from the prior, to escape a bad one
TELLING_FIT = 0.6  # below this share of variance explained, the whole space is still promising
LEADERS = 0.25  # the share of the points tried that outlines the promising region
LEAST_ABOUT = 0.002  # the least spread of a region round given runs, which may all be at one point
PILE, PILE_HEIGHT = 3, 2  # runs pile up once there are 3 (dimension + 2) within 2 noise of the best
GAP_SHARE, LAST_GAP = 0.4, 0.8  # then this share fills gaps, until it is too late to use what they find
SURVEY_FAILURES = 0.4  # the extra chance of failure at which a place is avoided: about an even chance
SURE_TO_RUN = 0.8  # how sure the answer must be of not lying in such a place
CAUTION, FINAL_CAUTION = 0.5, 1.0  # deviations added to a point's mean: an untried one must clearly lead
CANDIDATES = 120  # drawn everywhere, and as many near the leaders; climbing does the rest
CLIMBERS, NEIGHBOURS = 4, 45  # the points that a round of climbing starts from, and those that it tries
# The range of step sizes in each round of climbing, in the model's lengths. Only the answer needs many.
WIDE_STEP = 0.03, 1.0
PROMISE_STEPS = (0.03, 0.4), (0.005, 0.1)
BEST_STEPS = (0.02, 0.3), (0.005, 0.08)
FINAL_STEPS = tuple(
    step for step in ((0.02, 0.3), (0.01, 0.1), (0.003, 0.05), (0.001, 0.02)) for _ in range(2)
)
ROUNDING = 1e-6  # the least share of a variance that is left by a subtraction

# The global model (surrogates/process.py)

# Each setting's prior, as (centre, scale, lowest, highest). A weight is the logarithm of a variance, where
# the warped values have a variance of 1.
PRIORS = {
    "joint": (-0.3, 1.5, -9, 6),  # until the runs say otherwise, the parameters interact
    "additive": (-1.5, 2, -9, 6),  # but a sum over them is common, and needs far fewer runs
    "quadratic": (-2, 2, -9, 6),  # a bowl keeps the search out of the corners
    "ramps": (-6, 2, -12, 3),  # simulators may change their ways at a bound: 1/x, an empty store
    "detail": (-4, 2, -12, 3),  # a well may be narrower than the rest of the landscape
    "seed_offset": (-6, 3, -14, 2),  # noise of each kind may be anything from none to most of the variance
    "seed_shape": (-7, 3, -14, 2),
    "noise": (-6, 3, -16, 1),
    "width": (-1, 2, -7, 3),  # of the warp's linear part: a logarithm, relative to the median height
    "power": (0.6, 0.5, 0, 1),  # from the logarithm (0) to no warp (1)
    "length": (-1.05, 1, -5, 4),  # a logarithm, plus that of √dimension, since distances grow as it does
    "tilt": (0, 1, -14, 14),  # of the noise's log variance along an axis: seldom much, but then very much
}
TAILS = 3  # the priors' degrees of freedom: heavy tails let a kernel that is not needed fall away
# A second start, as a plain quadratic. It is common, and a fit from the prior seldom finds its way there.
BOWL = {"joint": -7, "additive": -7, "detail": -7, "ramps": -7, "quadratic": 0, "power": 1}
PROCESS_LEVEL = 4.0  # the prior variance of the overall level: wide enough to leave it to the runs
RAMP_LENGTH = 0.03  # shorter than any length that the other kernels would dare
WIDTH_AT_A_LIMIT = 3.0  # in median distances from the limit: skewed noise near it must count in full
DOUBTED = 3  # standard errors by which a rough mean must be lowest, for the warp to start from it
BEYOND_SEEN = 1.0  # how far beyond the warped values seen a prediction may go, in their deviations
FIT_STEPS = 2, 6  # the fewest and most steps of a fit that starts from the last one
FIT_WORK = 500_000  # those steps times runs² times parameters: about 10 ms
COLD_FIT = 3  # a fit from the prior has this many times the steps
LONGEST_FIT_STEP = 1.0  # in the priors' scales; the curvature holds no farther
FIT_TOLERANCE = 0.02  # a gain in the log density that changes no decision

# The exact finish (moves/finish.py, trust.py, view.py)

FINISH_DIMENSIONS = 30  # beyond it, the close-up holds too few runs to learn any curvature
ROUGH_DIMENSIONS, FAIR_TRIAL = 8, 3  # with more axes than this, after so many of its runs for each,
USELESS_MISS = 0.8  # a close-up that misses by this much is no better than the mean, and gives up
LATE_FINISH = 0.35  # with that many, the share of the budget that first finds the broad shape
MANY_LEVELS = 200  # a parameter with more is as good as continuous
MIXED_FINISH = 0.6  # the share of the budget that settles the discrete parameters first
RUNS_PER_TRUST_PICK = 250  # a longer budget makes more picks from each fit, to bound the fits
FIRST_RADIUS = 0.2  # three of them span most of the cube
TRUST_RADII = 1e-11, 0.3  # from the grid of the coordinates to the whole cube
COARSE, FINE = 2e-4, 1e-9  # radii at which a bottom's height is known, and at which its place is
POLISH = 5  # the last runs for each axis, which go to the best bottom
SCOUTS_BEFORE_POLISH = 8  # with no budget there are no last runs, so it comes after this many places
SCOUT_RADIUS = 0.5  # of the way to the nearest better point, so that a scout keeps to its own basin
ADRIFT = 10  # in radii: a region that settles so far from its best run has left that run's well
WELL_RADIUS = 0.2  # of the way to the nearest other run: small enough to stay in the well that it missed
HOPELESS = 3  # a scout that is behind by so many times its values' spread will not catch up
SPREAD_RUNS = 2  # simplices of the nearest runs, over which that spread is taken
REMEMBERED = 64  # places where scouts have been; the state must stay small
TRUST_DRAWS = 38  # ranked for each move: enough for a steady direction, at little cost
TRUST_ELITE = 0.25  # the share of them that the region moves towards, as in an evolution strategy
OUTSIDE = 3  # how steeply a draw's rank falls with how far it had to be mended
TRUST_HOPE = 0.3  # deviations in favour of an uncertain draw: a little, as the draws explore anyway
LEAST_STEP = 0.02  # in radii; a run nearer than this to another teaches nothing
TRUST_REACH = 1.5  # in radii: how far out the model's minimiser is believed
NEWTON_STEPS = 2  # the model is nearly quadratic
TYPICAL_RANGE = 0.1, 0.6  # quantiles whose gap is the spread of the draws' values, whatever their upper tail
FIRST_MISS, WORST_MISS = 0.5, 1.5  # a new model is half trusted, and one wild miss does not ruin that
MISS_MEMORY = 0.15  # about the last seven runs count
HALF_TRUST = 0.15  # the miss at which the region moves at half pace
HURRY, SLOWEST = 1.6, (0.02, 0.4)  # the least pace, in axes over runs left: it settles just in time
PATH_MEMORY = 0.3  # about the last three steps tell whether the centre is getting anywhere
SIZE_PACE, MOST_GROWTH = 0.25, 0.3  # a bowl shrinks tenfold in a dozen runs, and no step overshoots
SHAPE_PACE, SHAPE_AXES = 0.3, 5  # over the axes, but at least so many: any faster follows the model's errors
CREASE_RATIO, CREASE_RADIUS = 5, 0.01  # a region so thin and small may be in a crease; larger, in a bend
CREASE_KEPT = 0.7  # the share of its shrinking that its longest axis is then spared
MOST_BOOST = 3  # many new results speed a move up, but the model's ranking holds only so far

# The close-up model (surrogates/closeup.py)

CLOSEUP_RUNS = 100  # a quadratic in 12 axes, at about a millisecond a fit
# Each setting as (first, step, lowest, highest). All but the growth are logarithms.
CLOSEUP_SETTINGS = {
    "length": (0, 0.4, -1.5, 3.5),  # in radii: from ripples to all but a polynomial
    "quadratic": (0, 1.2, -8, 14),  # its weight against the rest: from none to all
    "roughness": (-6, 1.5, -20, 1),  # what no kernel can follow, and is treated as noise
    "growth": (0.5, 0.2, 0, 1.5),  # of the misfit with the squared distance; 1.5 is a cubic remainder
}
CLOSEUP_TRIES, CLOSEUP_CHANGED = 3, 0.6  # changes tried at a fit, and the share of the settings in each
CLOSEUP_LEVEL = 10  # the prior variance of the overall level
FEWEST_JUDGED = 8  # with fewer runs to predict, the choice of a warp is chance
WARP_POWERS = 0, 0.25, 0.5, 0.75, 1.3, 1.6, 2  # those that make a bowl of anything from a cone to a wall
WARP_WIDTHS = 0.03, 0.3, 2  # in typical heights, as the true floor may be just below the lowest run or far
NEWTON_DAMPINGS = 1e-6, 0.007, 0.02, 0.05, 0.1, 0.25, 0.6, 1.5, 3.5, 8, 20  # steps from full to 0.05 radii

# The local search (moves/descent.py, local/basin.py, local/landscape.py)

CAPACITY, FINAL_CAPACITY = 300, 600  # cells in a fit: about 10 ms; the answer is worth eight times that
STALLED_GENERATIONS = 3  # after so many bound by noise, fitting half as often loses nothing
RUNS_PER_NEW_RUN = 200  # a smaller generation would not change a fit on that many runs
MOST_REPLICATIONS = 256  # of a point in one generation; more would starve the others
MINIMISER_STARTS = 100  # the nearest cells, whose best the minimiser starts from
TRAIL_PACE = 0.25  # the running mean of the best points remembers about four
ELITE = 0.2  # the share of the candidates that is promising on hope alone
NOISE_BOUND_SHARE = 0.3  # if clearly more than that are promising, noise has made them so
MOST_PROMISING = (0.06, 0.2), (0.9, 0.4)  # widths of the region, and the most that may be promising at each
MOST_STALLED_AT_ONCE = 4  # generations; a flood of results, such as an import, is no long stall
PACE = 0.4  # how far one generation moves the region's shape
TOLERANCE = 0.6  # the regret, in deviations of the noise, at which a region of two axes stops shrinking
WARPED_TOLERANCE = 0.12  # noise that shrinks with the value does not drown the signal as the region closes
TOLERANCE_GROWTH = -0.25, 0.6  # its power of the dimension, while there is ground to gain and after
RIVAL_NOISE, SETTLED_WIDTH = 0.35, 0.05  # there is none once noise is this share of the spread, so narrowly
MOST_ZOOM = 0.5  # a generation at most halves the promising area, however sure the models are
ZOOM_UNDER_NOISE = 0.4  # the power of that zoom which is taken where the models may have been lucky
SHARPEN = 0.6  # the power of it by which the narrow directions narrow further
RESHAPE = 0.5  # the share of the way to the model's contours in a generation; it suits narrow valleys
RESHAPE_RANGE = 20  # the most that one curvature counts over another; a flat axis would take over
RESHAPE_AXES = 12  # with more, the candidates are too few for a quadratic
DRIFT_MEMORY, DRIFT_STRETCH = 0.6, 1.5  # three steps in one direction about double the region along it
DROWNED = 0.8  # noise, over the model's spread, at which its shape and drift are half believed
OFFSET_ONLY = 100  # a seed that adds so many times what comparisons keep of it only shifts the values
NO_SEED_EFFECT, SMOOTH_SEED_EFFECT = 0.4, 0.6  # shares of the noise below which a kind of it is ignored
EXTRA_FAILURES, FAILURE_RATIO = 0.12, 2.5  # the chance allowed over the safest place's: the more of the two
FAILURE_MARGIN = 0.3  # deviations inside that; the optimum often lies at the edge of failure
FAILURE_REGRET = 10  # ranks a candidate that is likely to fail behind all that are not
BINDING_SHARE = 0.1  # a limit that so many candidates may break sets the pace with its noise
SMOOTHING_RATE = 0.2  # a smoothed indicator narrows as this power of the runs, like a kernel density
CHANCE_NOISE = 1.0  # runs say most about a rare event where its log-odds are within this of the target
RAREST = 1e-3  # a limit on a rarer event is modelled as this, which a window can just resolve


def draws(dimension: int) -> int:
    """Candidates in a generation: enough that the promising ones outline a shape."""
    return 300 + 15 * dimension


def least_elite(dimension: int) -> float:
    """The share that is promising however sure the models are. More axes need more points for a shape."""
    return 0.04 + 0.003 * dimension


def fewest_promising(dimension: int) -> int:
    """Those beyond a ridge are dropped only if a simplex and a few more are left."""
    return dimension + 5


def hope(dimension: int) -> float:
    """Deviations in a candidate's favour. Few axes are cheap to explore."""
    return 1.3 + 1.6 / max(dimension, 2)


def stall_per_replication(dimension: int) -> int:
    """Runs bound by noise that earn one more replication: about what fills a window."""
    return 150 + 30 * dimension


# The region (regions/normal.py)

WIDEST, NARROWEST = 0.1, 1e-20  # variances; that of the whole unit interval is 1/12
LEVEL_SPREAD = 0.35  # the least spread on a discrete axis, in steps: its next level stays within reach
DOUBT = 0.3  # roughly the share of draws that try a category which looks worse
WHOLE_SAMPLE, WHOLE_BLEND = 256, 0.05  # outline a feasible set, and keep a flat one from being singular
BLEND = 0.35  # how much the correlations among the promising points are weakened: there are few of them
LEAN = 0.3  # of the way to the best point, so that it is among the candidates
WIDENING = 0.6  # over √axes: what choosing among the draws takes off their spread
AT_A_BOUND = 0.8  # coordinates of a draw, on average, that may stop at a bound
MOVE_STRETCH = 0.7  # of the last move, so that a slope does not close the region

# Which points the local search runs (local/sampling.py)

RIVALS = 4  # drawn for each pick; more would push the picks to the area's rim
CLOSE_REACH = 0.5  # points that are drawn in land within this share of their distance
FILL_IN = 0.4  # of the way from one candidate to another, so that many picks stay distinct
POLL_SHARE, POLL_STEP = 0.6, 2.5  # of an exact generation, and in its deviations: enough to pass a ripple
AXES_PER_CHANGE = 5  # a poll changes at most one coordinate in so many, or it is no longer a poll
LAST_TRIES = 1000  # random points, before a space is taken to have none unvisited


def close_share(dimension: int, noise_bound: bool) -> float:
    """The share drawn in. With many axes no draw lands near the middle; under noise the rim says more."""
    return min(0.06 + 0.03 * dimension, 0.3) * (0.4 if noise_bound else 1)


# The local models' best point (local/minimiser.py, local/standing.py)

TRUST = 3.0  # in deviations of the region, beyond its typical radius
SCAN_POINTS = 16  # on each axis: about three for each of those deviations
LEAP, BACK_OFF = 2, 0.3  # a point with twice the doubt of one this much nearer the centre is a guess
EXCUSED = 1e-3  # an excess that the polish's own tolerance may leave
POLISHED = 5e-4  # a gain, as a share of the objective's variation, that is lost in any noise
WIDER, AS_GOOD = 1.5, 1.5  # the second opinion's region, and the deviations within which it is heeded
NEAR, FAR = 2, 6  # squared radii between which the region's own model gives way to the coarse one


def polish_steps(axes: int, limited: bool) -> int:
    """The scan has come close, so a few steps do, unless they must follow a limit."""
    return 15 if limited else 5 + axes // 4


# Scouts for other basins (local/scouting.py)

SCOUT_SHARE = 0.15  # of the runs made since noise began to set the home descent's pace
RUNS_TO_SCOUT = 5, 15  # left for each axis, to go on and to set out: with fewer it could not overtake
CONSIDERED = 400  # runs as starts: the first, which lie everywhere, and the latest
ISOLATED = 0.5  # of the typical distance from the middle; a better run that near is in the same basin
SCOUT_WIDTH = 0.1  # a region narrower than this is in one basin
SCOUT_SAFE = 0.9  # the chance of meeting each limit at which a basin counts as feasible
MERGED = 2  # a scout with the home's best point within this squared reach has found the same basin
CLEAR_LEAD = 2  # standard errors, before the home moves
REOPENED = 0.1  # the share of the odds that then goes back to all the categories
SCOUT_STALL, SCOUT_NARROWEST = (
    10,
    1e-3,
)  # stalled runs for each axis, or a width, at which it has levelled off
CLOSED, CLOSED_LEVEL = 1e-7, 0.4  # an exact descent ends at this spread, or at this share of a level

# Warps, walls, glitches and rare losses (local/heights.py and those listed after it in local/__init__.py)

TYPICAL_QUANTILES = 0.1, 0.5, 0.6  # low, level and high: all clear of a wall or an upper tail
FEWEST_INNER = 10  # runs for those quantiles
LOG_WIDTHS = 1e-4, 1e-3, 0.01, 0.04, 0.15, 0.5  # in typical heights; the true floor may be at any depth
WARP_EVIDENCE = 3  # the log Bayes factor that a logarithm needs, since it has a width to choose
STRONG_SIGNAL = 0.7  # a deviation of logarithms; uneven noise cannot upset a signal that doubles the value
WIDE_SPAN = 1.5  # and where the values vary this much, their plain mean could not be estimated at all
UNEVEN = 0.003  # the level of the test for uneven noise, which is made at every generation
APART = 5  # deviations of the noise's logarithm, beyond which extremes are no tail of it
LOW_SHARE, VAST = 0.07, 15  # values are vast if the median is so many times as high as that quantile
VAST_POWER = -1.0  # then the lowest say most, and this power all but levels the rest
VAST_WELLS = 0.15  # and such noise hides any narrow well, so the lowest runs' places get some credit
KNEE, HIGHEST_KNEE = 2.5, 40.0  # typical spreads: normal noise is left alone, and at most a whole bowl
KNEE_CHANGES = 1, 0.5, 0.7, 1.4, 2  # tried at each fit; the knee need only keep up with the region
EXTREME = 9.0  # typical spreads from its neighbours, which skewed noise seldom reaches
VALLEY = 2.0  # above this level, a wall may be what makes a value extreme
STRAY_MISS = 4.5  # median misses, or three deviations of normal noise
STRAY_VARIANCE = 100  # of values of order 1: no weight, yet its own residual can still be computed
FEWEST_STRAYS, STRAY_BALANCE = 2, 0.25  # on the rarer side, before they are taken to cancel
ONE_SIDED = 2.7  # deviations of a fair coin that prove extremes to be one-sided
MOSTLY_LOSSES = 1.5  # losses are presumed on less, since luck must not win
MOST_REPLAYED = 0.3  # of the runs in a window; the rest must stay a fair sample
BY_SEED = 0.01  # the level of the test that replays of a seed bring more events than chance
ENOUGH_EVENTS = 16  # to tell whether there is a pattern
PRESUMPTION = 3.5  # what counts as evidence of one before any event, as a log Bayes factor
EVEN_EVIDENCE, BELIEF_STEEPNESS = 0.5, 2  # steeper than the posterior: half a false pattern still misleads
TREND_RIDGE, TREND_SCATTER = 3, 0.2  # a few events of nearly one size must not make a trend
MOST_TREND = 2  # a logarithm: the size is not followed beyond a factor of seven


def replays(dimension: int) -> int:
    """Runs on a seed that brought an event: enough to map where it strikes."""
    return 10 + 10 * dimension


# The local model (surrogates/window.py, kernels.py, smoother.py)

WINDOW_REACH = 9.0  # a squared distance: runs beyond three typical radii say little of the region
WINDOW_RUNS = 40_000  # the latest; more would cost time and add next to no precision
BALL_SHARES, CROWDED = (0.25, 0.7), 10  # of the cells are balls: usually, and with this many times too many
CELLS_PER_BALL = 3  # at least, or gathering would blur more cells than it must
BALL_CENTRES_AMONG = 500  # cells, enough to place the balls evenly
FARTHEST = 1e6  # deviations; its fourth power still fits single precision
BROAD, FINE_LENGTH, GRAIN = 2.5, 0.8, 0.5  # the joint kernels' lengths, in typical radii, from trend to kink
BAND_EDGES = 0, 3, 7, 14, 26, 44  # waves in the additive kernels: each band about doubles the frequency
WAVE_REACH = 5  # deviations; the longest wave does not repeat within them
RAMP_SLOPES = 2, 8, 32  # for each deviation from a bound: from a bend to a cliff
LOCAL_LEVEL = 10.0  # the prior variance of the overall level
FIRST_WEIGHTS = 0.1, 0.01  # of the smooth terms and the noise, and of the rest: simple until shown otherwise
MOST_WEIGHT = 1e3  # keeps the Gram matrix well conditioned
MOST_MISFIT = 0.2  # if a cell's misfit could equal its height, the model would excuse every wall
WARM_STEPS, COLD_STEPS = 2, 12  # of the fixed point, from the last fit's weights and from none
FIXED_POINT_PACE = 0.85  # a full step may oscillate
REVIVAL = 5e-4  # each fit starts every kernel at this share of the signal or more, so that it can come back
NOISE_REVIVAL = 0.01  # of that, for noise, which may truly be next to none
SEED_REVIVAL = 0.05  # of the noise, for the seed's terms
SEED_WAVES = 0.8, 0.2  # the first two bands' shares in what a seed adds: it is mostly smooth
SEED_UNCANCELLED = (
    0,
    1,
    0.2,
    0.7,
)  # the share of each seed term that is left in a comparison within the region
FEWEST_NEIGHBOURS = 4  # for a median that one extreme cannot move
NOISE_TREND_RIDGE = 10  # in cells; squared residuals are very noisy
ROUGH_CREDIT = 0.2  # a rough term with this share of the noise's variance is half believed
SLOPE_FLOOR = 2, 3  # from the curvature and from the noise: room for the centre to be about a radius off
SHAPE_FLOOR = 0.25  # of the bowl's weight: room for the axes to differ by half
ODDS_FLOORS = {"linear": 8, "categories": 8, "broad": 3}  # log-odds are likely to vary by a few units
ODDS_STEPS, ODDS_STRIDE = (
    4,
    3,
)  # of reweighting before the weights are learnt, and the longest, lest it diverge
MOST_ODDS = 9  # a logarithm; no window holds enough runs to show a rarer event


def fewest_in_window(dimension: int) -> int:
    """Runs that a fit sees however far they are: twice a quadratic without cross terms, and a few more."""
    return 4 * dimension + 10


def blind_bowl(axes: int) -> float:
    """The curvature presumed where noise drowns the signal. With more axes, straying costs more."""
    return min(max(0.02 * (axes - 2), 0), 0.15)
