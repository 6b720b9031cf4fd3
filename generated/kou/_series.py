# Written by mellin; do not edit. Evaluator format 6.
"""The series of Kou.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, inf, pi, power, sqrt
from mellin.runtime.pricing import NamedSeries
from mellin.runtime.sums.stored import scalar


def series_1_front(kappa: Number, lambda_: Number, eta_up: Number, n: Number, sigma_tau: Number) -> Number:
    """The factor in front of series_1, which is ∫ f(x)·exp(λ·(x - κ)) dx over x > κ."""
    return sqrt(2)*power(eta_up, n)*power(sigma_tau, n)*exp(-eta_up**2*sigma_tau**2/2)/(2*sqrt(pi))


def series_1_term_1(j_2: Number, kappa: Number, lambda_: Number, eta_up: Number, n: Number, sigma_tau: Number) -> Number:
    """The term of part 1 of series_1."""
    return power(lambda_*sigma_tau, j_2) * scalar.Hh(j_2 + n, kappa/sigma_tau)


def series_1_families(kappa: Number, lambda_: Number, eta_up: Number, n: Number, sigma_tau: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_term_1, [(0, inf)])]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_2_front(kappa: Number, lambda_: Number, eta_down: Number, n: Number, sigma_tau: Number) -> Number:
    """The factor in front of series_2, which is ∫ f(x)·exp(λ·(x - κ)) dx over x > κ."""
    return sqrt(2)*power(eta_down, n)*power(sigma_tau, n)*exp(-eta_down**2*sigma_tau**2/2)/(2*sqrt(pi))


def series_2_term_1(j_2: Number, kappa: Number, lambda_: Number, eta_down: Number, n: Number, sigma_tau: Number) -> Number:
    """The term of part 1 of series_2."""
    return power(lambda_*sigma_tau, j_2) * scalar.Hh(j_2 + n, kappa/sigma_tau)


def series_2_families(kappa: Number, lambda_: Number, eta_down: Number, n: Number, sigma_tau: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_2_term_1, [(0, inf)])]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_3_front(kappa: Number, lambda_: Number, eta_up: Number, n: Number, sigma_tau: Number) -> Number:
    """The factor in front of series_3, which is ∫ (x - κ)·f(x)·exp(λ·(x - κ)) dx over x > κ."""
    return sqrt(2)*power(eta_up, n)*power(sigma_tau, n + 1)*exp(-eta_up**2*sigma_tau**2/2)/(2*sqrt(pi))


def series_3_term_1(j_2: Number, kappa: Number, lambda_: Number, eta_up: Number, n: Number, sigma_tau: Number) -> Number:
    """The term of part 1 of series_3."""
    return (j_2 + 1) * power(lambda_*sigma_tau, j_2) * scalar.Hh(j_2 + n + 1, kappa/sigma_tau)


def series_3_families(kappa: Number, lambda_: Number, eta_up: Number, n: Number, sigma_tau: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_3_term_1, [(0, inf)])]


series_3 = NamedSeries(series_3_front, series_3_families)


def series_4_front(kappa: Number, lambda_: Number, eta_down: Number, n: Number, sigma_tau: Number) -> Number:
    """The factor in front of series_4, which is ∫ (x - κ)·f(x)·exp(λ·(x - κ)) dx over x > κ."""
    return sqrt(2)*power(eta_down, n)*power(sigma_tau, n + 1)*exp(-eta_down**2*sigma_tau**2/2)/(2*sqrt(pi))


def series_4_term_1(j_2: Number, kappa: Number, lambda_: Number, eta_down: Number, n: Number, sigma_tau: Number) -> Number:
    """The term of part 1 of series_4."""
    return (j_2 + 1) * power(lambda_*sigma_tau, j_2) * scalar.Hh(j_2 + n + 1, kappa/sigma_tau)


def series_4_families(kappa: Number, lambda_: Number, eta_down: Number, n: Number, sigma_tau: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_4_term_1, [(0, inf)])]


series_4 = NamedSeries(series_4_front, series_4_families)
