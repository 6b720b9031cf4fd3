"""Enclosures in ball arithmetic. `docs/proofs.md` derives each bound, under the name that the code gives it.

    enclosure    the result
    arrays       one result for many inputs
    balls        python-flint, and the loop that raises its precision
    constants    an expression's value at exact inputs, and the signs and conditions that follow
    holomorphic  an expression as a function on balls, which is finite only where it is holomorphic
    quadrature   the integral along a path to infinity, given a bound on its tail
    search       the choice of a vertex, on which only the speed depends
    integrands   a Mellin-Barnes integrand on balls
    majorants    the tail of its integral
    strips       how far its contour may move
    crossings    a contour between interlaced poles
    integrals    the enclosure of its integral
    decimals     the digits that an enclosure proves

A comparison of balls is true only if it holds for all their points, so `not a > b` is not `a <= b`.
"""
