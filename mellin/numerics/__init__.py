"""The value of a Mellin-Barnes integral at given parameters, by its residue series or by quadrature.

One evaluation passes through these files:

    evaluation         the entry points, and the order in which the methods are tried
    combinations       a sum of products, a bent contour or an argument of 0, reduced to simpler integrals
    integral_problem   one product at given values, with the digits wanted
    decay              how its integrand behaves far along the contour, and whether the integral converges
    summation/         the choice of a series, which `mellin.runtime.sums` then sums
    quadrature/        the choice of a quadrature rule, and the rules

For Γ(s)²·x^(-s) at x = 3/10, `evaluation._solve` calls `evaluate_by_series`. That derives the series of each
cone (`Representation.terms`), puts the values into its terms (`GeneralTerms.lattices`), and sums them with
`sum_short_series` or `sum_lattices`. If no series is quick enough, `rule_choice.integrate` chooses a rule
and repeats its `attempt` at lower tolerances until the digits are reached.

`array_evaluation` is the entry point for arrays of parameters. `expression_values` computes SymPy expressions
for all of them. The names `log_tolerance` and `log_accuracy` mean what they do in `mellin.runtime.sums`.
"""
