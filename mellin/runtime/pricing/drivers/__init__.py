"""The drivers, which run the mathematics of `series`, `contour` and `payoff` over many options.

A *kernel* is a driver that is linked for one law in float64. It tries the series, and then makes *passes* of
the contour, each with a smaller step size, for the options that have not yet met their tolerance.

- `kernel_choice` is the entry. It chooses between two drivers that try the same methods in the same order.
  They differ at k = 0, where only `loop_contour` has a rule for terms that decay slowly.
- `array_driver` computes with whole NumPy arrays. It builds on `array_batch` and `array_contour`.
- `loop_driver` computes one number at a time, and builds on `loop_batch` and `loop_contour`. Numba compiles
  it (`compilation`, `kernel_cache`), and arbitrary precision runs its two methods on a single option.
- `further_passes` takes the few options that the ordinary passes of either driver leave unresolved.
"""
