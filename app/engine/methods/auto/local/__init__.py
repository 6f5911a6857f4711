"""The local models, which see only the runs in and near a region, and what is done with them.

basin       one basin's search: fit the models, find their best point, move the region
sampling    which points to run
scouting    the search for better basins
landscape   the models round a region, and how candidates compare under them
minimiser   the best point under the models
standing    the answer and the surrogate, as users see them
outputs     the model of one output: its level, or its odds
heights     where its values lie; `warping` decides whether to model their logarithm
extremes    values far from their neighbours': a wall, which `damping` draws in, or luck
risk        the chance and the size of rare losses
strays      glitches that cancel in the mean
"""
