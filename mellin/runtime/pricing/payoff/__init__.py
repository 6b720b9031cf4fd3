"""The parts of a price that come from the payoff, and are the same for the series and the contour.

`contract_terms` evaluates the payoff's levels and coefficients without losing digits. `price_existence`
refuses a payoff that needs a moment which the model lacks. `curve_gammas` has the further factor in the
transform of a curved payoff. `monomial_moments` adds the residues that complete the legs, and rejects a price
that is outside the bounds of the payoff.
"""
