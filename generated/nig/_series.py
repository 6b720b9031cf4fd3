# Written by mellin; do not edit. Evaluator format 6.
"""The series of NormalInverseGaussian.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, besselk, exp, frac, gamma, inf, pi, power, sqrt
from mellin.runtime.pricing import NamedSeries


def series_1_front(kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The factor in front of series_1, which is ∫ f(x)·exp(λ·x) dx over x > κ."""
    return sqrt(2)*sqrt(alpha)*sqrt(delta_tau)*exp(delta_tau*gamma_)/2


def series_1_term_1(n: Number, kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 1 of series_1."""
    return 1/sqrt(pi) * 1/gamma(n/2 + 1) * besselk(n/2 - frac(1, 2), alpha*delta_tau) * power(sqrt(2)*sqrt(delta_tau)*lambda_/(2*sqrt(alpha)), n)


def series_1_term_2(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 2 of series_1."""
    return (-2/pi) * power(-1, n_1)/((2*n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * besselk(n_1 + 1, alpha*delta_tau) * power(sqrt(2)*sqrt(alpha)*kappa/(2*sqrt(delta_tau)), 2*n_1 + 1) * power(kappa*lambda_, n_2)


def series_1_families(kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_term_1, [(0, inf)]), (series_1_term_2, [(0, inf), (0, inf)])]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_1_at_zero_front(lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The factor in front of series_1_at_zero, which is ∫ f(x)·exp(λ·x) dx over x > κ, at κ = 0."""
    return sqrt(2)*sqrt(alpha)*sqrt(delta_tau)*exp(delta_tau*gamma_)/(2*sqrt(pi))


def series_1_at_zero_term_1(n: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 1 of series_1_at_zero."""
    return 1/gamma(n/2 + 1) * besselk(n/2 - frac(1, 2), alpha*delta_tau) * power(sqrt(2)*sqrt(delta_tau)*lambda_/(2*sqrt(alpha)), n)


def series_1_at_zero_families(lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_at_zero_term_1, [(0, inf)])]


series_1_at_zero = NamedSeries(series_1_at_zero_front, series_1_at_zero_families)


def series_2_front(kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The factor in front of series_2, which is ∫ (x - κ)·f(x)·exp(λ·x) dx over x > κ."""
    return exp(delta_tau*gamma_)


def series_2_term_1(n: Number, kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 1 of series_2."""
    return delta_tau/sqrt(pi) * 1/gamma(n/2 + frac(1, 2)) * besselk(n/2, alpha*delta_tau) * power(sqrt(2)*sqrt(delta_tau)*lambda_/(2*sqrt(alpha)), n)


def series_2_term_2(n: Number, kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 2 of series_2."""
    return (-sqrt(2)*sqrt(alpha)*sqrt(delta_tau)*kappa/(2*sqrt(pi))) * 1/gamma(n/2 + 1) * besselk(n/2 - frac(1, 2), alpha*delta_tau) * power(sqrt(2)*sqrt(delta_tau)*lambda_/(2*sqrt(alpha)), n)


def series_2_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 3 of series_2."""
    return 2*delta_tau/pi * power(-1, n_1)/((2*n_1 + n_2 + 1)*(2*n_1 + n_2 + 2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * besselk(n_1 + 1, alpha*delta_tau) * power(sqrt(2)*sqrt(alpha)*kappa/(2*sqrt(delta_tau)), 2*n_1 + 2) * power(kappa*lambda_, n_2)


def series_2_families(kappa: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_2_term_1, [(0, inf)]),
        (series_2_term_2, [(0, inf)]),
        (series_2_term_3, [(0, inf), (0, inf)]),
    ]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_2_at_zero_front(lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The factor in front of series_2_at_zero, which is ∫ (x - κ)·f(x)·exp(λ·x) dx over x > κ, at κ = 0."""
    return delta_tau*exp(delta_tau*gamma_)/sqrt(pi)


def series_2_at_zero_term_1(n: Number, lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """The term of part 1 of series_2_at_zero."""
    return 1/gamma(n/2 + frac(1, 2)) * besselk(n/2, alpha*delta_tau) * power(sqrt(2)*sqrt(delta_tau)*lambda_/(2*sqrt(alpha)), n)


def series_2_at_zero_families(lambda_: Number, alpha: Number, delta_tau: Number, gamma_: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_2_at_zero_term_1, [(0, inf)])]


series_2_at_zero = NamedSeries(series_2_at_zero_front, series_2_at_zero_families)
