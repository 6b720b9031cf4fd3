"""The parts of a price that come from the payoff, and are the same for the series and the contour.

`contract_terms` evaluates the payoff's levels and coefficients without losing digits. `curve_gammas` has the
further factor in the transform of a curved payoff. `monomial_moments` has the moments that complete the legs.
"""
