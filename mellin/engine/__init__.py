"""The residue calculus: from a Mellin-Barnes integral to its series, with SymPy and without numerical sums.

The data passes through these stages (docs/method.md has the mathematics):

- `integrand` writes an expression as a `Product` of Gammas, linear factors and powers.
- `poles` finds the hyperplanes of poles, their sides of the contour, and the cones that give a series.
- `integral` is the record of an integrand with its contour. It is checked by the two stages above.
- `residues` sums the residues of a cone into families with one general term each.
- `display` prints the series as text and LaTeX.

`pairs` has the few Mellin transforms that are quoted and not derived. All stages share `size_limits`.
"""
