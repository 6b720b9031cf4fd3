# Written by mellin; do not edit. Evaluator format 6.
"""The series of TemperedStable.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, gamma, inf, power
from mellin.runtime.pricing import NamedSeries
from mellin.runtime.sums.stored import scalar


def series_1_front(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The factor in front of series_1, which is ∫ f_right(x)·exp(λ·x) dx over x > κ."""
    return E


def series_1_term_1(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 1 of series_1."""
    return (-c_plus*power(-lambda_, Y_plus)) * power(-1, n)/gamma(n + 2) * power(c_plus*power(-lambda_, Y_plus), n)


def series_1_term_2(n_1: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 2 of series_1."""
    return c_plus*power(-lambda_, Y_plus) * power(-1, n_1)/(gamma(n_1 + 2)*gamma(-Y_plus*n_1 - Y_plus)) * power(c_plus*power(-lambda_, Y_plus), n_1) * scalar.lowergamma(-Y_plus*n_1 - Y_plus, -kappa*lambda_)


def series_1_term_3(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 3 of series_1."""
    return (-1) * power(-1, n_2 + n_3)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_plus*n_2 + Y_plus - n_1)*gamma(-Y_minus*n_3 - Y_plus*n_2 - Y_plus + n_1)/(gamma(-Y_minus*n_3)*gamma(-Y_plus*n_2 - Y_plus)*gamma(Y_plus*n_2 + Y_plus + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y_plus)*c_plus, n_2 + 1) * power(power(Lambda, Y_minus)*c_minus, n_3)


def series_1_term_4(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 4 of series_1."""
    return (-1) * power(-1, n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 1)*gamma(n_3 + 2)) * gamma(Y_plus*n_2 + n_1 + 1)*gamma(-Y_minus*n_3 - Y_minus - Y_plus*n_2 - n_1 - 1)/(gamma(-Y_plus*n_2)*gamma(-Y_minus*n_3 - Y_minus)*gamma(Y_plus*n_2 + 1)) * power(Lambda/lambda_, n_1 + 1) * power(power(Lambda, Y_plus)*c_plus, n_2) * power(power(Lambda, Y_minus)*c_minus, n_3 + 1) * scalar.lowergamma(n_1 + 1, -kappa*lambda_)


def series_1_term_5(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 5 of series_1."""
    return c_plus*power(-lambda_, Y_plus) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_minus*n_3 - Y_minus + n_1)*gamma(-Y_plus*n_2 - Y_plus - n_1)*gamma(Y_plus*n_2 + Y_plus + n_1 + 1)/(gamma(-Y_minus*n_3 - Y_minus)*gamma(-Y_plus*n_2 - Y_plus)*gamma(Y_plus*n_2 + Y_plus + 1)) * power(-lambda_/Lambda, n_1) * power(c_plus*power(-lambda_, Y_plus), n_2) * power(power(Lambda, Y_minus)*c_minus, n_3 + 1)


def series_1_term_6(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 6 of series_1."""
    return c_minus*power(-lambda_, Y_minus) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(-Y_minus*n_2 - Y_minus + n_1)*gamma(Y_minus*n_2 + Y_minus + Y_plus*n_3 - n_1 + 1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_plus*n_3 + 1)) * power(-Lambda/lambda_, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(c_plus*power(-lambda_, Y_plus), n_3) * scalar.lowergamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 + n_1, -kappa*lambda_)


def series_1_families(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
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


def series_2_front(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The factor in front of series_2, which is ∫ f_left(x)·exp(λ·x) dx over x > κ."""
    return E


def series_2_term_1(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 1 of series_2."""
    return (-c_minus*power(-lambda_, Y_minus)) * power(-1, n)/gamma(n + 2) * power(c_minus*power(-lambda_, Y_minus), n)


def series_2_term_2(n_1: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 2 of series_2."""
    return c_minus*power(-lambda_, Y_minus) * power(-1, n_1)/(gamma(n_1 + 2)*gamma(-Y_minus*n_1 - Y_minus)) * power(c_minus*power(-lambda_, Y_minus), n_1) * scalar.lowergamma(-Y_minus*n_1 - Y_minus, -kappa*lambda_)


def series_2_term_3(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 3 of series_2."""
    return (-1) * power(-1, n_2 + n_3)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_minus*n_2 + Y_minus - n_1)*gamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 + n_1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y_minus)*c_minus, n_2 + 1) * power(power(Lambda, Y_plus)*c_plus, n_3)


def series_2_term_4(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 4 of series_2."""
    return (-1) * power(-1, n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_minus*n_2 + Y_minus + n_1 + 1)*gamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 - n_1 - 1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(Lambda/lambda_, n_1 + 1) * power(power(Lambda, Y_minus)*c_minus, n_2 + 1) * power(power(Lambda, Y_plus)*c_plus, n_3) * scalar.lowergamma(n_1 + 1, -kappa*lambda_)


def series_2_term_5(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 5 of series_2."""
    return c_minus*power(-lambda_, Y_minus) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_minus*n_2 - Y_minus - n_1)*gamma(-Y_plus*n_3 - Y_plus + n_1)*gamma(Y_minus*n_2 + Y_minus + n_1 + 1)/(gamma(-Y_minus*n_2 - Y_minus)*gamma(-Y_plus*n_3 - Y_plus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(-lambda_/Lambda, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(power(Lambda, Y_plus)*c_plus, n_3 + 1)


def series_2_term_6(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 6 of series_2."""
    return (-c_minus*c_plus*power(-lambda_, Y_minus + Y_plus)) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_plus*n_3 - Y_plus + n_1)*gamma(Y_minus*n_2 + Y_minus + Y_plus*n_3 + Y_plus - n_1 + 1)/(gamma(-Y_minus*n_2 - Y_minus)*gamma(-Y_plus*n_3 - Y_plus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(-Lambda/lambda_, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(c_plus*power(-lambda_, Y_plus), n_3) * scalar.lowergamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 - Y_plus + n_1, -kappa*lambda_)


def series_2_families(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_2_term_1, [(0, inf)]),
        (series_2_term_2, [(0, inf)]),
        (series_2_term_3, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_4, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_5, [(0, inf), (0, inf), (0, inf)]),
        (series_2_term_6, [(0, inf), (0, inf), (0, inf)]),
    ]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_3_front(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The factor in front of series_3, which is ∫ (x - κ)·f_right(x)·exp(λ·x) dx over x > κ."""
    return E


def series_3_term_1(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 1 of series_3."""
    return c_plus*kappa*power(-lambda_, Y_plus) * power(-1, n)/gamma(n + 2) * power(c_plus*power(-lambda_, Y_plus), n)


def series_3_term_2(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 2 of series_3."""
    return c_plus*power(-lambda_, Y_plus - 1) * power(-1, n)*(Y_plus*n + Y_plus)/gamma(n + 2) * power(c_plus*power(-lambda_, Y_plus), n)


def series_3_term_3(n_1: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 3 of series_3."""
    return (-c_plus*power(-lambda_, Y_plus - 1)) * power(-1, n_1)/(gamma(n_1 + 2)*gamma(-Y_plus*n_1 - Y_plus)) * power(c_plus*power(-lambda_, Y_plus), n_1) * (-kappa*lambda_*scalar.lowergamma(-Y_plus*n_1 - Y_plus, -kappa*lambda_) - scalar.lowergamma(-Y_plus*n_1 - Y_plus + 1, -kappa*lambda_))


def series_3_term_4(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 4 of series_3."""
    return kappa * power(-1, n_2 + n_3)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_plus*n_2 + Y_plus - n_1)*gamma(-Y_minus*n_3 - Y_plus*n_2 - Y_plus + n_1)/(gamma(-Y_minus*n_3)*gamma(-Y_plus*n_2 - Y_plus)*gamma(Y_plus*n_2 + Y_plus + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y_plus)*c_plus, n_2 + 1) * power(power(Lambda, Y_minus)*c_minus, n_3)


def series_3_term_5(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 5 of series_3."""
    return (-1/Lambda) * power(-1, n_2 + n_3)*(n_1 + 1)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_plus*n_2 + Y_plus - n_1 - 1)*gamma(-Y_minus*n_3 - Y_plus*n_2 - Y_plus + n_1 + 1)/(gamma(-Y_minus*n_3)*gamma(-Y_plus*n_2 - Y_plus)*gamma(Y_plus*n_2 + Y_plus + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y_plus)*c_plus, n_2 + 1) * power(power(Lambda, Y_minus)*c_minus, n_3)


def series_3_term_6(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 6 of series_3."""
    return c_plus*power(-lambda_, Y_plus - 1) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_minus*n_3 - Y_minus + n_1)*gamma(-Y_plus*n_2 - Y_plus - n_1 + 1)*gamma(Y_plus*n_2 + Y_plus + n_1 + 1)/(gamma(-Y_minus*n_3 - Y_minus)*gamma(-Y_plus*n_2 - Y_plus)*gamma(Y_plus*n_2 + Y_plus + 1)) * power(-lambda_/Lambda, n_1) * power(c_plus*power(-lambda_, Y_plus), n_2) * power(power(Lambda, Y_minus)*c_minus, n_3 + 1)


def series_3_term_7(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 7 of series_3."""
    return (-c_plus*kappa*power(-lambda_, Y_plus)) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_minus*n_3 - Y_minus + n_1)*gamma(-Y_plus*n_2 - Y_plus - n_1)*gamma(Y_plus*n_2 + Y_plus + n_1 + 1)/(gamma(-Y_minus*n_3 - Y_minus)*gamma(-Y_plus*n_2 - Y_plus)*gamma(Y_plus*n_2 + Y_plus + 1)) * power(-lambda_/Lambda, n_1) * power(c_plus*power(-lambda_, Y_plus), n_2) * power(power(Lambda, Y_minus)*c_minus, n_3 + 1)


def series_3_term_8(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 8 of series_3."""
    return (-1/Lambda) * power(-1, n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 1)*gamma(n_3 + 2)) * gamma(Y_plus*n_2 + n_1 + 1)*gamma(-Y_minus*n_3 - Y_minus - Y_plus*n_2 - n_1 - 1)/(gamma(-Y_plus*n_2)*gamma(-Y_minus*n_3 - Y_minus)*gamma(Y_plus*n_2 + 1)) * power(Lambda/lambda_, n_1 + 2) * power(power(Lambda, Y_plus)*c_plus, n_2) * power(power(Lambda, Y_minus)*c_minus, n_3 + 1) * (-kappa*lambda_*scalar.lowergamma(n_1 + 1, -kappa*lambda_) - scalar.lowergamma(n_1 + 2, -kappa*lambda_))


def series_3_term_9(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 9 of series_3."""
    return (-c_minus*power(-lambda_, Y_minus - 1)) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(-Y_minus*n_2 - Y_minus + n_1)*gamma(Y_minus*n_2 + Y_minus + Y_plus*n_3 - n_1 + 1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_plus*n_3 + 1)) * power(-Lambda/lambda_, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(c_plus*power(-lambda_, Y_plus), n_3) * (-kappa*lambda_*scalar.lowergamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 + n_1, -kappa*lambda_) - scalar.lowergamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 + n_1 + 1, -kappa*lambda_))


def series_3_families(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_3_term_1, [(0, inf)]),
        (series_3_term_2, [(0, inf)]),
        (series_3_term_3, [(0, inf)]),
        (series_3_term_4, [(0, inf), (0, inf), (0, inf)]),
        (series_3_term_5, [(0, inf), (0, inf), (0, inf)]),
        (series_3_term_6, [(0, inf), (0, inf), (0, inf)]),
        (series_3_term_7, [(0, inf), (0, inf), (0, inf)]),
        (series_3_term_8, [(0, inf), (0, inf), (0, inf)]),
        (series_3_term_9, [(0, inf), (0, inf), (0, inf)]),
    ]


series_3 = NamedSeries(series_3_front, series_3_families)


def series_4_front(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The factor in front of series_4, which is ∫ (x - κ)·f_left(x)·exp(λ·x) dx over x > κ."""
    return E


def series_4_term_1(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 1 of series_4."""
    return c_minus*kappa*power(-lambda_, Y_minus) * power(-1, n)/gamma(n + 2) * power(c_minus*power(-lambda_, Y_minus), n)


def series_4_term_2(n: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 2 of series_4."""
    return c_minus*power(-lambda_, Y_minus - 1) * power(-1, n)*(Y_minus*n + Y_minus)/gamma(n + 2) * power(c_minus*power(-lambda_, Y_minus), n)


def series_4_term_3(n_1: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 3 of series_4."""
    return (-c_minus*power(-lambda_, Y_minus - 1)) * power(-1, n_1)/(gamma(n_1 + 2)*gamma(-Y_minus*n_1 - Y_minus)) * power(c_minus*power(-lambda_, Y_minus), n_1) * (-kappa*lambda_*scalar.lowergamma(-Y_minus*n_1 - Y_minus, -kappa*lambda_) - scalar.lowergamma(-Y_minus*n_1 - Y_minus + 1, -kappa*lambda_))


def series_4_term_4(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 4 of series_4."""
    return kappa * power(-1, n_2 + n_3)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_minus*n_2 + Y_minus - n_1)*gamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 + n_1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y_minus)*c_minus, n_2 + 1) * power(power(Lambda, Y_plus)*c_plus, n_3)


def series_4_term_5(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 5 of series_4."""
    return (-1/Lambda) * power(-1, n_2 + n_3)*(n_1 + 1)/(gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_minus*n_2 + Y_minus - n_1 - 1)*gamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 + n_1 + 1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(lambda_/Lambda, n_1) * power(power(Lambda, Y_minus)*c_minus, n_2 + 1) * power(power(Lambda, Y_plus)*c_plus, n_3)


def series_4_term_6(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 6 of series_4."""
    return c_minus*power(-lambda_, Y_minus - 1) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_plus*n_3 - Y_plus + n_1)*gamma(-Y_minus*n_2 - Y_minus - n_1 + 1)*gamma(Y_minus*n_2 + Y_minus + n_1 + 1)/(gamma(-Y_minus*n_2 - Y_minus)*gamma(-Y_plus*n_3 - Y_plus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(-lambda_/Lambda, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(power(Lambda, Y_plus)*c_plus, n_3 + 1)


def series_4_term_7(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 7 of series_4."""
    return (-c_minus*kappa*power(-lambda_, Y_minus)) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_minus*n_2 - Y_minus - n_1)*gamma(-Y_plus*n_3 - Y_plus + n_1)*gamma(Y_minus*n_2 + Y_minus + n_1 + 1)/(gamma(-Y_minus*n_2 - Y_minus)*gamma(-Y_plus*n_3 - Y_plus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(-lambda_/Lambda, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(power(Lambda, Y_plus)*c_plus, n_3 + 1)


def series_4_term_8(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 8 of series_4."""
    return (-1/Lambda) * power(-1, n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_3 + 1)*gamma(n_2 + 2)) * gamma(Y_minus*n_2 + Y_minus + n_1 + 1)*gamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 - n_1 - 1)/(gamma(-Y_plus*n_3)*gamma(-Y_minus*n_2 - Y_minus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(Lambda/lambda_, n_1 + 2) * power(power(Lambda, Y_minus)*c_minus, n_2 + 1) * power(power(Lambda, Y_plus)*c_plus, n_3) * (-kappa*lambda_*scalar.lowergamma(n_1 + 1, -kappa*lambda_) - scalar.lowergamma(n_1 + 2, -kappa*lambda_))


def series_4_term_9(n_1: Number, n_2: Number, n_3: Number, kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """The term of part 9 of series_4."""
    return c_minus*c_plus*power(-lambda_, Y_minus + Y_plus - 1) * power(-1, n_1 + n_2 + n_3)/(gamma(n_1 + 1)*gamma(n_2 + 2)*gamma(n_3 + 2)) * gamma(-Y_plus*n_3 - Y_plus + n_1)*gamma(Y_minus*n_2 + Y_minus + Y_plus*n_3 + Y_plus - n_1 + 1)/(gamma(-Y_minus*n_2 - Y_minus)*gamma(-Y_plus*n_3 - Y_plus)*gamma(Y_minus*n_2 + Y_minus + 1)) * power(-Lambda/lambda_, n_1) * power(c_minus*power(-lambda_, Y_minus), n_2) * power(c_plus*power(-lambda_, Y_plus), n_3) * (-kappa*lambda_*scalar.lowergamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 - Y_plus + n_1, -kappa*lambda_) - scalar.lowergamma(-Y_minus*n_2 - Y_minus - Y_plus*n_3 - Y_plus + n_1 + 1, -kappa*lambda_))


def series_4_families(kappa: Number, lambda_: Number, E: Number, Lambda: Number, Y_minus: Number, Y_plus: Number, c_minus: Number, c_plus: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_4_term_1, [(0, inf)]),
        (series_4_term_2, [(0, inf)]),
        (series_4_term_3, [(0, inf)]),
        (series_4_term_4, [(0, inf), (0, inf), (0, inf)]),
        (series_4_term_5, [(0, inf), (0, inf), (0, inf)]),
        (series_4_term_6, [(0, inf), (0, inf), (0, inf)]),
        (series_4_term_7, [(0, inf), (0, inf), (0, inf)]),
        (series_4_term_8, [(0, inf), (0, inf), (0, inf)]),
        (series_4_term_9, [(0, inf), (0, inf), (0, inf)]),
    ]


series_4 = NamedSeries(series_4_front, series_4_families)
