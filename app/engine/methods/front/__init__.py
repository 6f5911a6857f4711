"""What `auto` does with several objectives: it searches for the whole front. See docs/objectives.md.

method      which points lead, and which to run
geometry    the box that matters, dominance, hypervolume and the knee
selection   which points make up the answer
"""
