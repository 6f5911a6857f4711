"""What the searches for a front and for a tail share: models of the whole space, fitted to pooled runs.

method      the loop: fit, breed candidates from the leaders, and run the best under draws from the models
cells       runs pooled with their neighbours
outputs     the model of one output
atlas       the models of all the outputs, and how candidates fare under them
breeding    new candidates from the leaders
"""
