# Written by mellin; do not edit. Evaluator format 6.
"""power_asset_or_nothing_call, which pays S_T^p*(S_T^p > K), under Merton

  V = Σ_{n ≥ 0} V_n
  V_n = S^p·w_n·exp(jump_mean·n·p + τ·(ω·p + r·(p - 1) - p·q) + p^2·σ_n^2/2)·N(d_3)

where
  d_3 = (k_n + p·σ_n^2)/σ_n
  k_n = jump_mean·n + k
  w_n = (intensity·τ)^n·exp(-intensity·τ)/n!
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -intensity·(exp(jump_mean + jump_std^2/2) - 1) - σ^2/2
  σ_n = sqrt(jump_std^2·n + σ^2·τ)
  N is the standard normal distribution function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        σ > 0;  intensity ≥ 0;  jump_std ≥ 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, jump_mean, jump_std,
strike, power, and optionally digits and method. With method="formula" the first two compute exactly what is
printed above, and refuse outside its conditions. Otherwise they integrate along a contour, which is faster
and holds for all parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, inf, log, power, sqrt, where
from mellin.runtime.pricing import (
    Contract,
    Evaluator,
    Monomial,
    Step,
    Terms,
    WrittenFormula,
    require,
    sum_of_mixture,
)
from mellin.runtime.sums.stored import scalar

from ._law import LAW


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, jump_mean: Number, jump_std: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    omega = -intensity*(exp(jump_mean + jump_std**2/2) - 1) - sigma**2/2
    k = log(S) + tau*(omega + r - q) - log(K)/p
    def term_1(n: Number) -> Number:
        sigma_n = sqrt(jump_std**2*n + sigma**2*tau)
        w_n = power(intensity*tau, n)*exp(-intensity*tau)/gamma(n + 1)
        k_n = jump_mean*n + k
        d_3 = (k_n + p*sigma_n**2)/sigma_n
        V_n = power(S, p)*w_n*exp(jump_mean*n*p + tau*(omega*p + r*(p - 1) - p*q) + p**2*sigma_n**2/2)*(scalar.erfc(-sqrt(2)*d_3/2)/2)
        return w_n, V_n
    V_n = sum_of_mixture(term_1, 0)
    return V_n


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return power(S, p)*where(K < power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(p, logs=0, base=where(p < 0, 1, 0)),
        ),
        steps=(
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(p,), weights=(K,), jump=(1,)),
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(p,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
