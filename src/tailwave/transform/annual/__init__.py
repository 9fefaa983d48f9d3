"""The net of layers with annual terms.

A layer's recovery is a piecewise linear function of its losses for the year. On each piece, the net is a plain sum over
events plus a constant, and so has a transform. Which piece a year falls on is told by a second axis, for the layer's
losses. That axis can be coarse, since a year that is put on the wrong side of a knot has nearly the same net there.
"""
