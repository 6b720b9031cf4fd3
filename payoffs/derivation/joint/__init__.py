"""The mathematics of payoffs on two prices: two assets, or an asset and its geometric average.

Such a payoff is a sum of lines, each of which is a function of one product of powers of the prices, and of
monomials that are paid on regions of the plane.

    projection        the moments of the two prices, and the model of the one asset to which a line reduces
    quadrant_series   the probability of a quadrant, as a Mellin-Barnes integral and its residue series
    region_prices     the price of the regions: moments times probabilities, and integrals for spreads
"""
