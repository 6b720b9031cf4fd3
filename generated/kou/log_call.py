# Written by mellin; do not edit. Evaluator format 6.
"""log_call, which pays max(log(S_T/K), 0), under Kou

  V = V_0 + Σ_{n ≥ 1} V_1_n + Σ_{n ≥ 1} V_2_n
  V_0 = σ_τ·w_0·(N′(d_2) + d_2·N(d_2))·exp(-r·τ)
  V_1_n = w_1_n·(n/η_up + k)·exp(-r·τ) + w_1_n·exp(η_up·k_1)·exp(-r·τ)·A_1(k_1, η_up, n)
  V_2_n = w_2_n·exp(-η_down·k_2)·exp(-r·τ)·A_2(-k_2, η_down, n)

with the series
  A_1(κ, λ, n) = η_up^n·σ_τ^(n + 1)·exp(-η_up^2·σ_τ^2/2)/sqrt(2·π) · Σ_{j_2 ≥ 0} (j_2 + 1) · (λ·σ_τ)^j_2
        · Hh(j_2 + n + 1, κ/σ_τ)
  A_2(κ, λ, n) = η_down^n·σ_τ^(n + 1)·exp(-η_down^2·σ_τ^2/2)/sqrt(2·π) · Σ_{j_2 ≥ 0} (j_2 + 1) · (λ·σ_τ)^j_2
        · Hh(j_2 + n + 1, κ/σ_τ)

where
  d_2 = k/σ_τ
  w_0 = exp(-intensity·τ)
  k_1 = η_up·σ_τ^2 + k
  w_1_n = λ_up^n·(Σ_{i ≥ 0, j ≥ 1} a_down^j·a_up^i·(i + j - 1)!/(i!·j!·(i + n)!·(j - 1)!) + 1/n!)
        ·exp(-λ_down - λ_up)
  k_2 = k - η_down·σ_τ^2
  w_2_n = λ_down^n·(Σ_{i ≥ 0, j ≥ 1} a_down^i·a_up^j·(i + j - 1)!/(i!·j!·(i + n)!·(j - 1)!) + 1/n!)
        ·exp(-λ_down - λ_up)
  k = log(S/K) + τ·(ω + r - q)
  ω = -intensity·(p_up/(η_up - 1) - (1 - p_up)/(η_down + 1)) - σ^2/2
  a_up = η_up·λ_up/(η_down + η_up)
  λ_up = intensity·p_up·τ
  a_down = η_down·λ_down/(η_down + η_up)
  λ_down = intensity·τ·(1 - p_up)
  σ_τ = σ·sqrt(τ)
  N is the standard normal distribution function
  Hh is the repeated integral of a Gaussian (DLMF 7.18.12)
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0;  intensity ≥ 0;  p_up ≥ 0;  p_up ≤ 1;  η_up > 1;  η_down > 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, p_up, eta_up,
eta_down, strike, and optionally digits and method. With method="formula" the first two compute exactly what
is printed above, and refuse outside its conditions. Otherwise they integrate along a contour, which is faster
and holds for all parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, inf, log, maximum, pi, power, sqrt
from mellin.runtime.pricing import (
    Contract,
    Evaluator,
    Monomial,
    NamedSeries,
    Step,
    Terms,
    WrittenFormula,
    require,
    sum_of_mixture,
)
from mellin.runtime.sums.stored import scalar

from ._law import LAW
from ._series import series_3 as A_1
from ._series import series_4 as A_2


def weight_1_front(a_down: Number, a_up: Number, n: Number) -> Number:
    """The factor in front of weight_1, which is part of a weight."""
    return 1


def weight_1_term_1(i: Number, j: Number, a_down: Number, a_up: Number, n: Number) -> Number:
    """The term of part 1 of weight_1."""
    return power(a_down, i)*power(a_up, j)*gamma(i + j)/(gamma(i + 1)*gamma(j + 1)*gamma(i + n + 1)*gamma(j))


def weight_1_families(a_down: Number, a_up: Number, n: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(weight_1_term_1, [(0, inf), (1, inf)])]


weight_1 = NamedSeries(weight_1_front, weight_1_families)


def weight_2_front(a_down: Number, a_up: Number, n: Number) -> Number:
    """The factor in front of weight_2, which is part of a weight."""
    return 1


def weight_2_term_1(i: Number, j: Number, a_down: Number, a_up: Number, n: Number) -> Number:
    """The term of part 1 of weight_2."""
    return power(a_down, j)*power(a_up, i)*gamma(i + j)/(gamma(i + 1)*gamma(j + 1)*gamma(i + n + 1)*gamma(j))


def weight_2_families(a_down: Number, a_up: Number, n: Number) -> Number:
    """Each general term, with the first and the last value of each of its indices."""
    return [(weight_2_term_1, [(0, inf), (1, inf)])]


weight_2 = NamedSeries(weight_2_front, weight_2_families)


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, p_up: Number, eta_up: Number, eta_down: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    sigma_tau = sigma*sqrt(tau)
    lambda_down = intensity*tau*(1 - p_up)
    a_down = eta_down*lambda_down/(eta_down + eta_up)
    lambda_up = intensity*p_up*tau
    a_up = eta_up*lambda_up/(eta_down + eta_up)
    omega = -intensity*(p_up/(eta_up - 1) - (1 - p_up)/(eta_down + 1)) - sigma**2/2
    k = log(S/K) + tau*(omega + r - q)
    k_2 = k - eta_down*sigma_tau**2
    k_1 = eta_up*sigma_tau**2 + k
    w_0 = exp(-intensity*tau)
    d_2 = k/sigma_tau
    V_0 = sigma_tau*w_0*((sqrt(2)*exp(-d_2**2/2)/(2*sqrt(pi))) + d_2*(scalar.erfc(-sqrt(2)*d_2/2)/2))*exp(-r*tau)
    def term_1(n: Number) -> Number:
        w_1_n = power(lambda_up, n)*(1/gamma(n + 1) + weight_2(a_down, a_up, n))*exp(-lambda_down - lambda_up)
        V_1_n = w_1_n*(n/eta_up + k)*exp(-r*tau) + w_1_n*exp(eta_up*k_1)*exp(-r*tau)*A_1(k_1, eta_up, eta_up, n, sigma_tau)
        return w_1_n, V_1_n
    V_1_n = sum_of_mixture(term_1, 1)
    def term_2(n: Number) -> Number:
        w_2_n = power(lambda_down, n)*(1/gamma(n + 1) + weight_1(a_down, a_up, n))*exp(-lambda_down - lambda_up)
        V_2_n = w_2_n*exp(-eta_down*k_2)*exp(-r*tau)*A_2(-k_2, eta_down, eta_down, n, sigma_tau)
        return w_2_n, V_2_n
    V_2_n = sum_of_mixture(term_2, 1)
    return V_0 + V_1_n + V_2_n


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K > 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, log(S/K))


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=1, base=0),
        ),
        steps=(
            Step(level=K, poles=(0, 0), weights=(0, 1), jump=(1,)),
        ),
        reference=K,
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike > 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
