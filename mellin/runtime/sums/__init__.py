"""Sums of multiple series of Gamma functions, to the digits asked for and with an estimate of the error.

A formula for the general term is run once on symbolic indices, which records it as a tree. The tree first
gives the moduli of the terms in double precision, from which the terms to keep and the working precision are
chosen. Then it gives their values, in integer arithmetic. A sum passes through these files:

    stored                `SeriesEvaluator`, the entry point of a written series module
    term_functions        `gamma`, `power` and the rest for symbolic indices, with which the formula is run
    term_algebra          the tree that this records, whose leaves are tables of the values of one factor
    factor_functions      Γ, ψ, K and x itself: bounds on their moduli, their values and their recurrences
    incomplete_functions  the same for γ(a, x) and Hh, each of which stands for a fold that has been summed
    index_forms           the argument of a factor, which is an affine form in the indices
    term_selection        which terms are large enough to matter
    lattice_sums          the sum, repeated at a higher precision if it cancels
    number_arrays         the arrays of numbers in which it is computed

There are three alternatives to adding the terms one by one:

    power_series          Horner's rule with cached coefficients, for short series in one index
    convolution_sums      many indices, summed by the convolutions of `elimination`
    acceleration          series near, on or beyond their radius of convergence

Throughout, a name that starts with `log_` is a natural logarithm, held as a float. `log_tolerance` is that of
the absolute error allowed, and `log_accuracy` is ln(1/relative tolerance). An `axis` is the number of an
index, and `guard` is the number of digits that one term may have lost (`AccuracyGoal.guard`).
"""
