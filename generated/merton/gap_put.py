# Written by mellin; do not edit. Evaluator format 6.
"""gap_put, which pays (K - S_T)*(S_T < H), under Merton

  V = Σ_{n ≥ 0} V_n
  V_n = K·w_n·exp(-r·τ)·N(-d_2) - S·w_n·exp(jump_mean·n + τ·(ω - q) + σ_n^2/2)·N(-d_1)

where
  d_1 = (k_n + σ_n^2)/σ_n
  d_2 = k_n/σ_n
  k_n = jump_mean·n + k
  w_n = (intensity·τ)^n·exp(-intensity·τ)/n!
  k = log(S/H) + τ·(ω + r - q)
  ω = -intensity·(exp(jump_mean + jump_std^2/2) - 1) - σ^2/2
  σ_n = sqrt(jump_std^2·n + σ^2·τ)
  N is the standard normal distribution function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        σ > 0;  intensity ≥ 0;  jump_std ≥ 0

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, intensity, jump_mean, jump_std,
trigger, strike, and optionally digits and method. With method="formula" the first two compute exactly what is
printed above, and refuse outside its conditions. Otherwise they integrate along a contour, which is faster
and holds for all parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, log, power, sqrt, where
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


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, intensity: Number, jump_mean: Number, jump_std: Number, H: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(H > 0, "H > 0")
    require(K >= 0, "K ≥ 0")
    omega = -intensity*(exp(jump_mean + jump_std**2/2) - 1) - sigma**2/2
    k = log(S/H) + tau*(omega + r - q)
    def term_1(n: Number) -> Number:
        sigma_n = sqrt(jump_std**2*n + sigma**2*tau)
        w_n = power(intensity*tau, n)*exp(-intensity*tau)/gamma(n + 1)
        k_n = jump_mean*n + k
        d_2 = k_n/sigma_n
        d_1 = (k_n + sigma_n**2)/sigma_n
        V_n = K*w_n*exp(-r*tau)*(scalar.erfc(sqrt(2)*d_2/2)/2) - S*w_n*exp(jump_mean*n + tau*(omega - q) + sigma_n**2/2)*(scalar.erfc(sqrt(2)*d_1/2)/2)
        return w_n, V_n
    V_n = sum_of_mixture(term_1, 0)
    return V_n


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(H: Number, K: Number) -> Number:
    """Whether each condition holds."""
    return (H >= 0, K >= 0)


def pays(S: Number, H: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return (K - S)*where(H > S, 1, 0)


def terms(H: Number, K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=K),
            Monomial(1, logs=0, base=-1),
        ),
        steps=(
            Step(level=H, poles=(0, 1), weights=(H - K, H), jump=(-K, 1)),
        ),
    )


CONTRACT = Contract(("trigger", "strike"), ("trigger >= 0", "strike >= 0"), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
