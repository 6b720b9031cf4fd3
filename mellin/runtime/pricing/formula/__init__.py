"""A printed formula, computed as it stands, for `method="formula"`.

`printed_formula` runs the code of the formula. `line_quadrature` and `segment_means` compute its integrals,
and `mixture_sums` its sums over the laws of a mixture.
"""
