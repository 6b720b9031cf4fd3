"""Pictures of integrals and series. Matplotlib is imported only when one is drawn.

- `pictures` checks the arguments of the `plot` methods and chooses the picture.
- `scene` evaluates the geometry of an integral in floating point, and `pole_plots` draws it.
- `convergence_plots` draws the regions of convergence, and the error against the number of terms.
- `canvas` has the colours, labels and legends that all pictures share, on the figure class in `figure`.

Sizes, line widths and margins only affect the appearance, and were chosen for legibility.
"""
