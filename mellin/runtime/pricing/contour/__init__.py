"""A leg as a contour integral, for the markets in which its series diverges or cancels, and for the Greeks.

`saddle_search` finds where the contour should cross the real axis, and `hyperbola` lays a path through that
point. `hyperbola_rule` is the trapezoid rule on the path, with an estimate of its error.
"""
