"""From the poles in a cone to a series, and from a bent contour to straight ones.

- `iterated_residue` computes the residue at one pole of any order.
- `families` groups the poles of one basis of divisors by their general term.
- `residue_series` collects the families of a cone. It is the entry point, and calls the stages in order.
- `hypergeometric` writes the sum of a family as a hypergeometric function.
- `closed_folds` sums one index of a family, where that gives a named function.

Quadrature and expansions in a parameter need straight contours:

- `laurent_coefficients` expands a product of Gammas in one symbol.
- `straightening` replaces a bent contour with a straight one and the residues at the poles between the two.
- `epsilon_expansion` expands those integrals and residues in a parameter.
"""
