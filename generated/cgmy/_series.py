# Written by mellin; do not edit. Evaluator format 6.
"""The series of CGMY.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, gamma, inf, power
from mellin.runtime.pricing import NamedSeries
from mellin.runtime.sums.stored import scalar


def series_1_front(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The factor in front of series_1, which is ∫ f(x)·exp(λ·x) dx over x > κ."""
    return E


def series_1_term_1(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 1 of series_1."""
    return (-c*power(-lambda_, Y)) * power(-1, n)/gamma(n + 2) * power(c*power(-lambda_, Y), n)


def series_1_term_2(n_1: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 2 of series_1."""
    return c*power(-lambda_, Y) * power(-1, n_1)/(gamma(n_1 + 2)*gamma(-Y*n_1 - Y)) * power(c*power(-lambda_, Y), n_1) * scalar.lowergamma(-Y*n_1 - Y, -kappa*lambda_)


def series_1_term_3(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 3 of series_1."""
    return (-1) * power(-1, n_2 + n_3)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y*n_2 + Y - n_1)*gamma(-Y*n_2 - Y*n_3 - Y + n_1)/(gamma(-Y*n_3)*gamma(-Y*n_2 - Y)*gamma(Y*n_2 + Y + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y)*c, n_2 + 1) * power(power(Lambda, Y)*c, n_3)


def series_1_term_4(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 4 of series_1."""
    return (-1) * power(-1, n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 1)*gamma(n_3 + 2)) * gamma(Y*n_2 + n_1 + 1)*gamma(-Y*n_2 - Y*n_3 - Y - n_1 - 1)/(gamma(-Y*n_2)*gamma(Y*n_2 + 1)*gamma(-Y*n_3 - Y)) * power(Lambda/lambda_, n_1 + 1) * power(power(Lambda, Y)*c, n_2 + 1) * power(power(Lambda, Y)*c, n_3) * scalar.lowergamma(n_1 + 1, -kappa*lambda_)


def series_1_term_5(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 5 of series_1."""
    return power(-lambda_, Y)/power(Lambda, Y) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y*n_2 - Y - n_1)*gamma(-Y*n_3 - Y + n_1)*gamma(Y*n_2 + Y + n_1 + 1)/(gamma(-Y*n_2 - Y)*gamma(-Y*n_3 - Y)*gamma(Y*n_2 + Y + 1)) * power(-lambda_/Lambda, n_1) * power(c*power(-lambda_, Y), n_2) * power(power(Lambda, Y)*c, n_3 + 2)


def series_1_term_6(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 6 of series_1."""
    return c*power(-lambda_, Y) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 1)*gamma(n_3 + 2)) * gamma(-Y*n_3 - Y + n_1)*gamma(Y*n_2 + Y*n_3 + Y - n_1 + 1)/(gamma(-Y*n_2)*gamma(Y*n_2 + 1)*gamma(-Y*n_3 - Y)) * power(-Lambda/lambda_, n_1) * power(c*power(-lambda_, Y), n_2) * power(c*power(-lambda_, Y), n_3) * scalar.lowergamma(-Y*n_2 - Y*n_3 - Y + n_1, -kappa*lambda_)


def series_1_families(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_1_term_1, [(0, inf)]),
        (series_1_term_2, [(0, inf)]),
        (series_1_term_3, [(0, inf), (0, inf), (0, inf)]),
        (series_1_term_4, [(0, inf), (0, inf), (0, inf)]),
        (series_1_term_5, [(0, inf), (0, inf), (0, inf)]),
        (series_1_term_6, [(0, inf), (0, inf), (0, inf)]),
    ]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_2_front(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The factor in front of series_2, which is ∫ (x - κ)·f(x)·exp(λ·x) dx over x > κ."""
    return E


def series_2_term_1(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 1 of series_2."""
    return c*kappa*power(-lambda_, Y) * power(-1, n)/gamma(n + 2) * power(c*power(-lambda_, Y), n)


def series_2_term_2(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 2 of series_2."""
    return c*power(-lambda_, Y - 1) * power(-1, n)*(Y*n + Y)/gamma(n + 2) * power(c*power(-lambda_, Y), n)


def series_2_term_3(n_1: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 3 of series_2."""
    return (-c*power(-lambda_, Y - 1)) * power(-1, n_1)/(gamma(n_1 + 2)*gamma(-Y*n_1 - Y)) * power(c*power(-lambda_, Y), n_1) * (-kappa*lambda_*scalar.lowergamma(-Y*n_1 - Y, -kappa*lambda_) - scalar.lowergamma(-Y*n_1 - Y + 1, -kappa*lambda_))


def series_2_term_4(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 4 of series_2."""
    return kappa * power(-1, n_2 + n_3)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y*n_2 + Y - n_1)*gamma(-Y*n_2 - Y*n_3 - Y + n_1)/(gamma(-Y*n_3)*gamma(-Y*n_2 - Y)*gamma(Y*n_2 + Y + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y)*c, n_2 + 1) * power(power(Lambda, Y)*c, n_3)


def series_2_term_5(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 5 of series_2."""
    return (-1/Lambda) * power(-1, n_2 + n_3)*(n_1 + 1)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y*n_2 + Y - n_1 - 1)*gamma(-Y*n_2 - Y*n_3 - Y + n_1 + 1)/(gamma(-Y*n_3)*gamma(-Y*n_2 - Y)*gamma(Y*n_2 + Y + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y)*c, n_2 + 1) * power(power(Lambda, Y)*c, n_3)


def series_2_term_6(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 6 of series_2."""
    return power(-lambda_, Y - 1)/power(Lambda, Y) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y*n_3 - Y + n_1)*gamma(-Y*n_2 - Y - n_1 + 1)*gamma(Y*n_2 + Y + n_1 + 1)/(gamma(-Y*n_2 - Y)*gamma(-Y*n_3 - Y)*gamma(Y*n_2 + Y + 1)) * power(-lambda_/Lambda, n_1) * power(c*power(-lambda_, Y), n_2) * power(power(Lambda, Y)*c, n_3 + 2)


def series_2_term_7(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 7 of series_2."""
    return (-kappa*power(-lambda_, Y)/power(Lambda, Y)) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y*n_2 - Y - n_1)*gamma(-Y*n_3 - Y + n_1)*gamma(Y*n_2 + Y + n_1 + 1)/(gamma(-Y*n_2 - Y)*gamma(-Y*n_3 - Y)*gamma(Y*n_2 + Y + 1)) * power(-lambda_/Lambda, n_1) * power(c*power(-lambda_, Y), n_2) * power(power(Lambda, Y)*c, n_3 + 2)


def series_2_term_8(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 8 of series_2."""
    return (-1/Lambda) * power(-1, n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 1)*gamma(n_3 + 2)) * gamma(Y*n_2 + n_1 + 1)*gamma(-Y*n_2 - Y*n_3 - Y - n_1 - 1)/(gamma(-Y*n_2)*gamma(Y*n_2 + 1)*gamma(-Y*n_3 - Y)) * power(Lambda/lambda_, n_1 + 2) * power(power(Lambda, Y)*c, n_2 + 1) * power(power(Lambda, Y)*c, n_3) * (-kappa*lambda_*scalar.lowergamma(n_1 + 1, -kappa*lambda_) - scalar.lowergamma(n_1 + 2, -kappa*lambda_))


def series_2_term_9(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """The term of part 9 of series_2."""
    return (-c*power(-lambda_, Y - 1)) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 1)*gamma(n_3 + 2)) * gamma(-Y*n_3 - Y + n_1)*gamma(Y*n_2 + Y*n_3 + Y - n_1 + 1)/(gamma(-Y*n_2)*gamma(Y*n_2 + 1)*gamma(-Y*n_3 - Y)) * power(-Lambda/lambda_, n_1) * power(c*power(-lambda_, Y), n_2) * power(c*power(-lambda_, Y), n_3) * (-kappa*lambda_*scalar.lowergamma(-Y*n_2 - Y*n_3 - Y + n_1, -kappa*lambda_) - scalar.lowergamma(-Y*n_2 - Y*n_3 - Y + n_1 + 1, -kappa*lambda_))


def series_2_families(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y: Number, c: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_2_term_1, [(0, inf)]),
        (series_2_term_2, [(0, inf)]),
        (series_2_term_3, [(0, inf)]),
        (series_2_term_4, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_5, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_6, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_7, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_8, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_9, [(0, inf), (0, inf), (0, inf)]),
    ]


series_2 = NamedSeries(series_2_front, series_2_families)
