# Written by mellin; do not edit. Evaluator format 6.
"""The series of FiniteMomentLogStable.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, gamma, inf, power
from mellin.runtime.pricing import NamedSeries


def series_1_front(kappa: Number, lambda_: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The factor in front of series_1, which is ∫ (exp(λ·(x - κ)) - 1)·f(x) dx over x > κ."""
    return 1/alpha


def series_1_term_1(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The term of part 1 of series_1."""
    return power(-1, n_1)/(gamma(n_1 + 1)*gamma(1 - n_1/alpha + n_2/alpha)) * power(kappa/sigma_alpha, n_1) * power(lambda_*sigma_alpha, n_2)


def series_1_families(kappa: Number, lambda_: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_term_1, [(0, inf), (1, inf)])]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_2_front(kappa: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The factor in front of series_2, which is ∫ f(x) dx over x > κ."""
    return 1/alpha


def series_2_term_1(n: Number, kappa: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The term of part 1 of series_2."""
    return power(-1, n)/(gamma(n + 1)*gamma(1 - n/alpha)) * power(kappa/sigma_alpha, n)


def series_2_families(kappa: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_2_term_1, [(0, inf)])]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_3_front(kappa: Number, lambda_: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The factor in front of series_3, which is ∫ f(x)·exp(λ·(x - κ)) dx over x > κ."""
    return 1/alpha


def series_3_term_1(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The term of part 1 of series_3."""
    return power(-1, n_1)/(gamma(n_1 + 1)*gamma(1 - n_1/alpha + n_2/alpha)) * power(kappa/sigma_alpha, n_1) * power(lambda_*sigma_alpha, n_2)


def series_3_families(kappa: Number, lambda_: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_3_term_1, [(0, inf), (0, inf)])]


series_3 = NamedSeries(series_3_front, series_3_families)


def series_4_front(kappa: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The factor in front of series_4, which is ∫ (x - κ)·f(x) dx over x > κ."""
    return sigma_alpha/alpha


def series_4_term_1(n: Number, kappa: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """The term of part 1 of series_4."""
    return power(-1, n)/(gamma(n + 1)*gamma(1 - n/alpha + 1/alpha)) * power(kappa/sigma_alpha, n)


def series_4_families(kappa: Number, alpha: Number, sigma_alpha: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_4_term_1, [(0, inf)])]


series_4 = NamedSeries(series_4_front, series_4_families)
