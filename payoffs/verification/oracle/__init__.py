"""The oracle: reference prices by methods that share no numerics with the evaluators or with the proofs.

An import contract in pyproject.toml holds this package to that. It takes only the payoff as it was parsed,
the model's statements, the errors and the mpmath context. A price of one asset passes through these files:

    oracle_inputs       the exact market, and SymPy expressions as mpmath functions
    one_asset_oracle    integrates the payoff against the density, or else uses Fourier inversion
    textbook_densities  the densities in closed form, and the Bessel function that they need
    stable_density      the density of FMLS, from Zolotarev's integral
    double_exponential  the trapezoid rule, under the maps that make it converge on a piece of the range

A model without a density takes these in place of the last three:

    laplace_transforms  the legs of the payoff, each with its transform
    continued_cumulant  the cumulant, with its logarithms continued analytically along a path
    fourier_inversion   the integral of their product along a polyline

A payoff of two prices adds these:

    joint_oracle        hands each line of the payoff to Fourier inversion, with a cumulant of its own
    polar_quadrature    integrates the regions against the joint density, along circles

Throughout, `bits` asks for a relative accuracy of 2^-bits. The `size` of an integral is the integral of the
integrand's modulus, and the `origin` is the final price at X = 0.

A poor choice of a tuning constant here costs time, or makes a check fail because the quadrature has not
converged or disagrees with a right evaluator. Limits and test points are arbitrary unless they are derived.
"""
