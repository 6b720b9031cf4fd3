"""The price of what a payoff adds at one level, which is a leg of the formula.

Throughout, y = log(S_T/level) = k + X, where k is the moneyness of the level and X the value of the Lévy
process at maturity. A leg pays terms c·exp(p·y)·y^m on one side of y = 0, or a curve.

    printed_case       the payoff for those signs of its parameters that the formula is printed for
    leg_context        the record of a leg, and what all legs share: the moneyness, discounting and moments
    series_legs        a leg as a sum of blocks, where the model states its density
    factorization      a block as a Mellin-Barnes integral
    blocks             a block as a series of residues
    special_blocks     a block at known values: with poles that collide, in another cone, or summed
    block_derivatives  the derivatives of a block, as blocks again
    normal_legs        a leg in normal distribution functions, where the law is normal
    integral_legs      a leg as an integral along a vertical line, where there is no series
    curve_transforms   the Laplace transforms of curved payoffs, for those integrals
"""
