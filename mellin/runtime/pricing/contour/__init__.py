"""A leg as a contour integral, for the markets in which its series diverges or cancels, and for the Greeks.

`hyperbola` finds the saddle point and lays a path through it. `hyperbola_rule` is the trapezoid rule on that.
"""
