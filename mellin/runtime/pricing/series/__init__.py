"""A leg as a residue series, summed by recurrences in powers of the moneyness.

`density_expansion` has the series of the density on one side of zero, and says how far it converges.
`leg_series` turns that into the series of a leg, and sums it with an estimate of its error.
"""
