# Written by mellin; do not edit. Evaluator format 6.
"""The series of SymmetricVarianceGamma.

Each payoff's module shows its formula in its header, and calls these.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, frac, gamma, inf, pi, power, rgamma, sqrt
from mellin.runtime.pricing import NamedSeries


def series_1_front(kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_1, which is ∫ (exp(λ·(x - κ)) - 1)·f(x) dx over x > κ."""
    return rgamma(alpha + frac(1, 2))/2


def series_1_term_1(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_1."""
    return power(-1, n_1)/gamma(n_1 + 1) * gamma(alpha - n_1/2 + n_2/2 + frac(1, 2))/gamma(-n_1/2 + n_2/2 + 1) * power(kappa/sigma_nu, n_1) * power(lambda_*sigma_nu, n_2)


def series_1_term_2(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 2 of series_1."""
    return 2 * power(-1, n_1)/gamma(n_1 + 1) * gamma(-2*alpha - 2*n_1 - n_2 - 1)/gamma(-alpha - n_1 + frac(1, 2)) * power(kappa/sigma_nu, 2*alpha + 2*n_1 + 1) * power(kappa*lambda_, n_2)


def series_1_families(kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_term_1, [(0, inf), (1, inf)]), (series_1_term_2, [(0, inf), (1, inf)])]


series_1 = NamedSeries(series_1_front, series_1_families)


def series_1_at_zero_front(lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_1_at_zero, which is ∫ (exp(λ·(x - κ)) - 1)·f(x) dx over x > κ, at κ = 0."""
    return rgamma(alpha + frac(1, 2))/2


def series_1_at_zero_term_1(n: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_1_at_zero."""
    return gamma(alpha + n/2 + frac(1, 2))/gamma(n/2 + 1) * power(lambda_*sigma_nu, n)


def series_1_at_zero_families(lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_1_at_zero_term_1, [(1, inf)])]


series_1_at_zero = NamedSeries(series_1_at_zero_front, series_1_at_zero_families)


def series_2_front(kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_2, which is ∫ f(x) dx over x > κ."""
    return rgamma(alpha + frac(1, 2))/2


def series_2_term_1(n: Number, kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_2."""
    return power(-1, n)/gamma(n + 1) * gamma(alpha - n/2 + frac(1, 2))/gamma(1 - n/2) * power(kappa/sigma_nu, n)


def series_2_term_2(n: Number, kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 2 of series_2."""
    return 2 * power(-1, n)/gamma(n + 1) * gamma(-2*alpha - 2*n - 1)/gamma(-alpha - n + frac(1, 2)) * power(kappa/sigma_nu, 2*alpha + 2*n + 1)


def series_2_families(kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_2_term_1, [(0, inf)]), (series_2_term_2, [(0, inf)])]


series_2 = NamedSeries(series_2_front, series_2_families)


def series_2_at_zero_front(alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_2_at_zero, which is ∫ f(x) dx over x > κ, at κ = 0."""
    return frac(1, 2)


def series_2_at_zero_term_1(alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_2_at_zero."""
    return 1


def series_2_at_zero_families(alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_2_at_zero_term_1, [])]


series_2_at_zero = NamedSeries(series_2_at_zero_front, series_2_at_zero_families)


def series_3_front(kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_3, which is ∫ f(x)·exp(λ·(x - κ)) dx over x > κ."""
    return rgamma(alpha + frac(1, 2))/2


def series_3_term_1(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_3."""
    return power(-1, n_1)/gamma(n_1 + 1) * gamma(alpha - n_1/2 + n_2/2 + frac(1, 2))/gamma(-n_1/2 + n_2/2 + 1) * power(kappa/sigma_nu, n_1) * power(lambda_*sigma_nu, n_2)


def series_3_term_2(n_1: Number, n_2: Number, kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 2 of series_3."""
    return 2 * power(-1, n_1)/gamma(n_1 + 1) * gamma(-2*alpha - 2*n_1 - n_2 - 1)/gamma(-alpha - n_1 + frac(1, 2)) * power(kappa/sigma_nu, 2*alpha + 2*n_1 + 1) * power(kappa*lambda_, n_2)


def series_3_families(kappa: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_3_term_1, [(0, inf), (0, inf)]), (series_3_term_2, [(0, inf), (0, inf)])]


series_3 = NamedSeries(series_3_front, series_3_families)


def series_3_at_zero_front(lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_3_at_zero, which is ∫ f(x)·exp(λ·(x - κ)) dx over x > κ, at κ = 0."""
    return rgamma(alpha + frac(1, 2))/2


def series_3_at_zero_term_1(n: Number, lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_3_at_zero."""
    return gamma(alpha + n/2 + frac(1, 2))/gamma(n/2 + 1) * power(lambda_*sigma_nu, n)


def series_3_at_zero_families(lambda_: Number, alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_3_at_zero_term_1, [(0, inf)])]


series_3_at_zero = NamedSeries(series_3_at_zero_front, series_3_at_zero_families)


def series_4_front(kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_4, which is ∫ (x - κ)·f(x) dx over x > κ."""
    return 1


def series_4_term_1(kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_4."""
    return sigma_nu*rgamma(alpha + frac(1, 2))*gamma(alpha + 1)/sqrt(pi)


def series_4_term_2(kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 2 of series_4."""
    return -kappa/2


def series_4_term_3(n: Number, kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 3 of series_4."""
    return sigma_nu*rgamma(alpha + frac(1, 2))/sqrt(pi) * power(-1, n)/((2*n + 1)*gamma(n + 2)) * gamma(alpha - n) * power(kappa/(2*sigma_nu), 2*n + 2)


def series_4_term_4(n: Number, kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 4 of series_4."""
    return (-sigma_nu*rgamma(alpha + frac(1, 2))/sqrt(pi)) * power(-1, n)/((2*alpha + 2*n + 1)*gamma(n + 1)) * gamma(-alpha - n - 1) * power(kappa/(2*sigma_nu), 2*alpha + 2*n + 2)


def series_4_families(kappa: Number, alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [
        (series_4_term_1, []),
        (series_4_term_2, []),
        (series_4_term_3, [(0, inf)]),
        (series_4_term_4, [(0, inf)]),
    ]


series_4 = NamedSeries(series_4_front, series_4_families)


def series_4_at_zero_front(alpha: Number, sigma_nu: Number) -> Number:
    """The factor in front of series_4_at_zero, which is ∫ (x - κ)·f(x) dx over x > κ, at κ = 0."""
    return sigma_nu*rgamma(alpha + frac(1, 2))*gamma(alpha + 1)/sqrt(pi)


def series_4_at_zero_term_1(alpha: Number, sigma_nu: Number) -> Number:
    """The term of part 1 of series_4_at_zero."""
    return 1


def series_4_at_zero_families(alpha: Number, sigma_nu: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(series_4_at_zero_term_1, [])]


series_4_at_zero = NamedSeries(series_4_at_zero_front, series_4_at_zero_families)
