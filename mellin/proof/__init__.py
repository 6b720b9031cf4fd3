"""Proven bounds on Mellin-Barnes integrals, and the ball arithmetic on which `payoffs.proof` builds too.

A ball is a midpoint with a radius. Each operation of python-flint (Arb) returns a ball that holds every
possible result; `arb` is a real ball and `acb` a complex one. A comparison of balls is true only if it holds
for all their points, so `not a > b` is not `a <= b`.

An integral passes through these files:

    integral_enclosure  reads the parameters, and asks which contour `evaluate` would take
    barnes_integrand    integrates along that contour
    pole_separation     finds how far a line may move, or a contour between interlaced poles
    majorants           bounds the tail of the integral
    enclosure           the result, for one input or for arrays
    proven_digits       writes the decimal digits that the result proves

They rest on these, which know nothing of Gamma integrals:

    ball_quadrature     Gauss's rule with a proven error, and the choice of where a path crosses the real axis
    holomorphic         an expression as a function on balls, which is finite only where it is holomorphic
    exact_constants     an expression's value at exact inputs, and the signs and conditions that follow
    balls               python-flint, and the loop that raises its precision

A name in capitals, such as THE GAUSS BOUND, is a heading of docs/proofs.md, where that bound is derived.
A `goal` is a number of bits: the error aims at 2^-goal times the size of what is added up.

No tuning constant here can make an enclosure false: it decides only the width and the time taken. Unless its
docstring derives it, a `_MAX_` constant is an arbitrary limit on that time.
"""
