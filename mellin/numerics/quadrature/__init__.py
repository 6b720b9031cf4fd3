"""Numerical integration along the contour. It uses no series, so it is an independent check on them.

    rule_choice          the interface `QuadratureRule`, the choice of a rule, and the loop that runs it
    integrand_modulus    |integrand| in double precision, from which every rule chooses its nodes
    trapezoid_rule       equal steps on a straight contour, node by node, in up to three folds
    convolution_rule     the same nodes in several folds, summed by convolutions
    sinh_rule            one fold, with steps that grow away from the real axis
    gauss_legendre_rule  one fold, adaptively on a deformed path: for slow decay, close poles, huge arguments
    array_rule           one fold at a whole array of arguments in double precision, for `array_evaluation`

The *L1 norm* is the integral of |integrand| along a rule's contour.
"""
