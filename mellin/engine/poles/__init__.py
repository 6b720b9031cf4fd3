"""Where the poles of an integrand lie, and which sets of them give a series.

- `pole_records` has the records that describe poles: `Divisor`, `Geometry`, `Cone`, `Index` and `Family`.
- `assumptions` decides signs at sample values of the parameters, and records the conditions that it assumes.
- `divisors` lists the hyperplanes of poles, each with its side of the contour.
- `contour_placement` chooses a contour where none is given, and `pinches` finds poles that allow none.
- `chambers` divides the directions into chambers, and `cones` keeps those that give a convergent series.
- `index_cells` splits a box of summation indices, and `collisions` uses it to find where poles coincide.
"""
