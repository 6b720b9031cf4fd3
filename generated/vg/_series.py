# Written by mellin; do not edit. Evaluator format 6.
"""The series of VarianceGamma.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, gamma, inf, pi, power, rgamma, sqrt
from mellin.runtime.pricing import NamedSeries


def series_1_front(kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_1, which is ∫ f(x)·exp(λ·x) dx over x > κ."""
    return power(2, -2*alpha - 2)*power(zeta, -alpha - frac(1, 2))*power(sigma_nu, -2*alpha - 1)*rgamma(alpha + frac(1, 2))


def series_1_term_1(n: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_1."""
    return gamma(alpha + n/2 + frac(1, 2))/gamma(n/2 + 1) * power(lambda_/(2*sqrt(zeta)), n)


def series_1_term_2(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 2 of series_1."""
    return (-2/sqrt(pi)) * power(-1, n_1)/((2*n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(alpha - n_1) * power(kappa*sqrt(zeta), 2*n_1 + 1) * power(kappa*lambda_, n_2)


def series_1_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 3 of series_1."""
    return (-2/sqrt(pi)) * power(-1, n_1)/((2*alpha + 2*n_1 + n_2 + 1)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(-alpha - n_1) * power(kappa*sqrt(zeta), 2*alpha + 2*n_1 + 1) * power(kappa*lambda_, n_2)


def series_1_families(kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_1_term_1, [(0, inf)]),
        (series_1_term_2, [(0, inf), (0, inf)]),
        (series_1_term_3, [(0, inf), (0, inf)]),
    ]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_1_at_zero_front(lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_1_at_zero, which is ∫ f(x)·exp(λ·x) dx over x > κ, at κ = 0."""
    return power(2, -2*alpha - 2)*power(zeta, -alpha - frac(1, 2))*power(sigma_nu, -2*alpha - 1)*rgamma(alpha + frac(1, 2))


def series_1_at_zero_term_1(n: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_1_at_zero."""
    return gamma(alpha + n/2 + frac(1, 2))/gamma(n/2 + 1) * power(lambda_/(2*sqrt(zeta)), n)


def series_1_at_zero_families(lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_at_zero_term_1, [(0, inf)])]


series_1_at_zero = NamedSeries(series_1_at_zero_front, series_1_at_zero_families)


def series_2_front(kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_2, which is ∫ (x - κ)·f(x)·exp(λ·x) dx over x > κ."""
    return power(2, -2*alpha - 2)*power(sigma_nu, -2*alpha - 1)*rgamma(alpha + frac(1, 2))


def series_2_term_1(n: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_2."""
    return power(zeta, -alpha - 1) * gamma(alpha + n/2 + 1)/gamma(n/2 + frac(1, 2)) * power(lambda_/(2*sqrt(zeta)), n)


def series_2_term_2(n: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 2 of series_2."""
    return (-kappa*power(zeta, -alpha - frac(1, 2))) * gamma(alpha + n/2 + frac(1, 2))/gamma(n/2 + 1) * power(lambda_/(2*sqrt(zeta)), n)


def series_2_term_3(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 3 of series_2."""
    return 2*power(zeta, -alpha - 1)/sqrt(pi) * power(-1, n_1)/((2*n_1 + n_2 + 1)*(2*n_1 + n_2 + 2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(alpha - n_1) * power(kappa*sqrt(zeta), 2*n_1 + 2) * power(kappa*lambda_, n_2)


def series_2_term_4(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 4 of series_2."""
    return 2*power(zeta, -alpha - 1)/sqrt(pi) * power(-1, n_1)/((2*alpha + 2*n_1 + n_2 + 1)*(2*alpha + 2*n_1 + n_2 + 2)*gamma(n_1 + 1)*gamma(n_2 + 1)) * gamma(-alpha - n_1) * power(kappa*sqrt(zeta), 2*alpha + 2*n_1 + 2) * power(kappa*lambda_, n_2)


def series_2_families(kappa: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_2_term_1, [(0, inf)]),
        (series_2_term_2, [(0, inf)]),
        (series_2_term_3, [(0, inf), (0, inf)]),
        (series_2_term_4, [(0, inf), (0, inf)]),
    ]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_2_at_zero_front(lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_2_at_zero, which is ∫ (x - κ)·f(x)·exp(λ·x) dx over x > κ, at κ = 0."""
    return power(2, -2*alpha - 2)*power(zeta, -alpha - 1)*power(sigma_nu, -2*alpha - 1)*rgamma(alpha + frac(1, 2))


def series_2_at_zero_term_1(n: Number, lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_2_at_zero."""
    return gamma(alpha + n/2 + 1)/gamma(n/2 + frac(1, 2)) * power(lambda_/(2*sqrt(zeta)), n)


def series_2_at_zero_families(lambda_: Number, alpha: Number, zeta: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_2_at_zero_term_1, [(0, inf)])]


series_2_at_zero = NamedSeries(series_2_at_zero_front, series_2_at_zero_families)
