"""Every tuning constant of the default method, each with its reason."""

# The global model (surrogates/process.py)

# Each setting's normal prior, as (mean, deviation, lowest, highest). A weight is the logarithm of a variance,
# where the warped values have a variance of 1.
PRIORS = {
    "joint": (-0.3, 1.5, -9, 6),  # until the runs say otherwise, the parameters interact
    "additive": (-1.5, 2, -9, 6),  # but a sum over them is common, and needs far fewer runs
    "quadratic": (-2, 2, -9, 6),  # a bowl keeps the search out of the corners
    "ramps": (-4, 2, -12, 3),  # simulators often change their ways at a bound: 1/x, an empty store
    "detail": (-4, 2, -12, 3),  # a well may be narrower than the rest of the landscape
    "seed_offset": (-6, 3, -14, 2),  # noise of each kind may be anything from none to most of the variance
    "seed_shape": (-7, 3, -14, 2),
    "noise_after": (-6, 3, -16, 1),
    "noise_before": (-6, 3, -16, 1),
    "width": (-1, 2, -7, 3),  # of the warp's linear part: a logarithm, relative to the median height
    "power": (0.6, 0.5, 0, 1),  # from the logarithm (0) to no warp (1)
    "length": (-1.3, 0.9, -5, 4),  # a logarithm, plus that of √dimension, since distances grow as it does
    "tilt": (0, 1.5, -8, 8),  # how much the logarithm of the noise's variance changes along an axis
}
PROCESS_LEVEL = 4.0  # the prior variance of the overall level: wide enough to leave it to the runs
DETAIL = 1.0
RAMP_LENGTH = 0.03  # shorter than any length that the other kernels would dare
WIDTH_AT_A_LIMIT = 3.0  # in median distances from the limit: skewed noise near it must count in full
BEYOND_SEEN = 1.0  # how far beyond the warped values seen a prediction may go, in their deviations
FIT_STEPS = 3, 12  # the fewest and most evaluations of a fit that starts from the last one
FIT_WORK = 500_000  # those evaluations times runs² times parameters: about 10 ms
COLD_FIT = 3  # a fit from the prior has this many times the evaluations
FIT_TOLERANCE = 1e-4  # a relative gain in the log density that changes no decision
