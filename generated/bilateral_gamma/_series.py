# Written by mellin; do not edit. Evaluator format 6.
"""The series of BilateralGamma.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, gamma, inf, power, rgamma
from mellin.runtime.pricing import NamedSeries


def series_1_front(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The factor in front of series_1, which is ∫ f_right(x)·exp(λ·x) dx over x > κ."""
    return power(G, b)*power(Lambda, -a - b)*power(M, a)*rgamma(a)


def series_1_term_1(n: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 1 of series_1."""
    return gamma(a + b + n)/gamma(b + n + 1) * power(lambda_/Lambda, n)


def series_1_term_2(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 2 of series_1."""
    return (-1) * power(-1, n_1)/((n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(a + b - n_1 - 1)/gamma(b - n_1) * power(Lambda*kappa, n_1 + 1) * power(kappa*lambda_, n_2)


def series_1_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 3 of series_1."""
    return (-1) * power(-1, n_1)/((a + b + n_1 + n_2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(-a - b - n_1 + 1)/gamma(-a - n_1 + 1) * power(Lambda*kappa, a + b + n_1) * power(kappa*lambda_, n_2)


def series_1_families(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_1_term_1, [(0, inf)]),
        (series_1_term_2, [(0, inf), (0, inf)]),
        (series_1_term_3, [(0, inf), (0, inf)]),
    ]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_2_front(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The factor in front of series_2, which is ∫ f_left(x)·exp(λ·x) dx over x > κ."""
    return power(G, b)*power(Lambda, -a - b)*power(M, a)*rgamma(b)


def series_2_term_1(n: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 1 of series_2."""
    return gamma(a + b + n)/gamma(a + n + 1) * power(lambda_/Lambda, n)


def series_2_term_2(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 2 of series_2."""
    return (-1) * power(-1, n_1)/((n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(a + b - n_1 - 1)/gamma(a - n_1) * power(Lambda*kappa, n_1 + 1) * power(kappa*lambda_, n_2)


def series_2_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 3 of series_2."""
    return (-1) * power(-1, n_1)/((a + b + n_1 + n_2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(-a - b - n_1 + 1)/gamma(-b - n_1 + 1) * power(Lambda*kappa, a + b + n_1) * power(kappa*lambda_, n_2)


def series_2_families(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_2_term_1, [(0, inf)]),
        (series_2_term_2, [(0, inf), (0, inf)]),
        (series_2_term_3, [(0, inf), (0, inf)]),
    ]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_1_at_zero_front(lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The factor in front of series_1_at_zero, which is ∫ f_right(x)·exp(λ·x) dx over x > κ, at κ = 0."""
    return power(G, b)*power(Lambda, -a - b)*power(M, a)*rgamma(a)


def series_1_at_zero_term_1(n: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 1 of series_1_at_zero."""
    return gamma(a + b + n)/gamma(b + n + 1) * power(lambda_/Lambda, n)


def series_1_at_zero_families(lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_at_zero_term_1, [(0, inf)])]


series_1_at_zero = NamedSeries(series_1_at_zero_front, series_1_at_zero_families)


def series_3_front(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The factor in front of series_3, which is ∫ (x - κ)·f_right(x)·exp(λ·x) dx over x > κ."""
    return power(G, b)*power(M, a)*rgamma(a)


def series_3_term_1(n: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 1 of series_3."""
    return (-power(Lambda, -a - b)*kappa) * gamma(a + b + n)/gamma(b + n + 1) * power(lambda_/Lambda, n)


def series_3_term_2(n: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 2 of series_3."""
    return power(Lambda, -a - b - 1) * (n + 1) * gamma(a + b + n + 1)/gamma(b + n + 2) * power(lambda_/Lambda, n)


def series_3_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 3 of series_3."""
    return power(Lambda, -a - b - 1) * power(-1, n_1)/((n_1 + n_2 + 1)*(n_1 + n_2 + 2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(a + b - n_1 - 1)/gamma(b - n_1) * power(Lambda*kappa, n_1 + 2) * power(kappa*lambda_, n_2)


def series_3_term_4(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 4 of series_3."""
    return power(Lambda, -a - b - 1) * power(-1, n_1)/((a + b + n_1 + n_2)*(a + b + n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(-a - b - n_1 + 1)/gamma(-a - n_1 + 1) * power(Lambda*kappa, a + b + n_1 + 1) * power(kappa*lambda_, n_2)


def series_3_families(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_3_term_1, [(0, inf)]),
        (series_3_term_2, [(0, inf)]),
        (series_3_term_3, [(0, inf), (0, inf)]),
        (series_3_term_4, [(0, inf), (0, inf)]),
    ]


series_3 = NamedSeries(series_3_front, series_3_families)


def series_4_front(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The factor in front of series_4, which is ∫ (x - κ)·f_left(x)·exp(λ·x) dx over x > κ."""
    return power(G, b)*power(M, a)*rgamma(b)


def series_4_term_1(n: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 1 of series_4."""
    return (-power(Lambda, -a - b)*kappa) * gamma(a + b + n)/gamma(a + n + 1) * power(lambda_/Lambda, n)


def series_4_term_2(n: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 2 of series_4."""
    return power(Lambda, -a - b - 1) * (n + 1) * gamma(a + b + n + 1)/gamma(a + n + 2) * power(lambda_/Lambda, n)


def series_4_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 3 of series_4."""
    return power(Lambda, -a - b - 1) * power(-1, n_1)/((n_1 + n_2 + 1)*(n_1 + n_2 + 2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(a + b - n_1 - 1)/gamma(a - n_1) * power(Lambda*kappa, n_1 + 2) * power(kappa*lambda_, n_2)


def series_4_term_4(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 4 of series_4."""
    return power(Lambda, -a - b - 1) * power(-1, n_1)/((a + b + n_1 + n_2)*(a + b + n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(-a - b - n_1 + 1)/gamma(-b - n_1 + 1) * power(Lambda*kappa, a + b + n_1 + 1) * power(kappa*lambda_, n_2)


def series_4_families(kappa: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_4_term_1, [(0, inf)]),
        (series_4_term_2, [(0, inf)]),
        (series_4_term_3, [(0, inf), (0, inf)]),
        (series_4_term_4, [(0, inf), (0, inf)]),
    ]


series_4 = NamedSeries(series_4_front, series_4_families)


def series_3_at_zero_front(lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The factor in front of series_3_at_zero, which is ∫ (x - κ)·f_right(x)·exp(λ·x) dx over x > κ, at κ = 0."""
    return power(G, b)*power(Lambda, -a - b - 1)*power(M, a)*rgamma(a)


def series_3_at_zero_term_1(n: Number, lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """The term of part 1 of series_3_at_zero."""
    return (n + 1) * gamma(a + b + n + 1)/gamma(b + n + 2) * power(lambda_/Lambda, n)


def series_3_at_zero_families(lambda_: Number, G: Number, Lambda: Number, M: Number, a: Number, b: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_3_at_zero_term_1, [(0, inf)])]


series_3_at_zero = NamedSeries(series_3_at_zero_front, series_3_at_zero_families)
