# Written by mellin; do not edit. Evaluator format 6.
"""cash_or_nothing_put, which pays (S_T < K), under SatoVarianceGamma

  if k < 0:  V = exp(-r·τ) - 2^(-2·α - 2)·ζ^(-α - 1/2)·σ_ν^(-2·α - 1)·exp(-r·τ)/Γ(α + 1/2) · [
      Σ_{n ≥ 0} Γ(α + (n + 1)/2)/Γ(n/2 + 1) · (θ_σ/(2·sqrt(ζ)))^n
    - 2/sqrt(π) · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · Γ(α - n_1)
          · (-k·sqrt(ζ))^(2·n_1 + 1) · (-k·θ_σ)^n_2
    - 2/sqrt(π) · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·α + 2·n_1 + n_2 + 1)·n_1!·n_2!) · Γ(-α - n_1)
          · (-k·sqrt(ζ))^(2·α + 2·n_1 + 1) · (-k·θ_σ)^n_2 ]
  if k > 0:  V = 2^(-2·α - 2)·ζ^(-α - 1/2)·σ_ν^(-2·α - 1)·exp(-r·τ)/Γ(α + 1/2) · [
      Σ_{n ≥ 0} Γ(α + (n + 1)/2)/Γ(n/2 + 1) · (-θ_σ/(2·sqrt(ζ)))^n
    - 2/sqrt(π) · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·n_1 + n_2 + 1)·n_1!·n_2!) · Γ(α - n_1)
          · (k·sqrt(ζ))^(2·n_1 + 1) · (-k·θ_σ)^n_2
    - 2/sqrt(π) · Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((2·α + 2·n_1 + n_2 + 1)·n_1!·n_2!) · Γ(-α - n_1)
          · (k·sqrt(ζ))^(2·α + 2·n_1 + 1) · (-k·θ_σ)^n_2 ]
  if k = 0:  V = exp(-r·τ) - 2^(-2·α - 2)·ζ^(-α - 1/2)·σ_ν^(-2·α - 1)·exp(-r·τ)/Γ(α + 1/2)
        · Σ_{n ≥ 0} Γ(α + (n + 1)/2)/Γ(n/2 + 1) · (θ_σ/(2·sqrt(ζ)))^n

where
  k = log(S/K) + τ·(ω + r - q)
  ω = log(1 - ν·σ^2·τ^(2·hurst)/2 - ν·τ^hurst·θ)/(ν·τ)
  ζ = 1/(4·σ_ν^2) + θ_σ^2/4
  θ_σ = θ/(σ^2·τ^hurst)
  σ_ν = σ·τ^hurst·sqrt(ν/2)
  α = 1/ν - 1/2
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        σ > 0;  ν > 0;  hurst > 0
  moments:      E[S_T] is finite: (sqrt(2·σ^2/ν + θ^2) - θ)/(σ^2·τ^hurst) > 1
  no resonance: α is not an integer

The terms cancel, and lose more digits as sqrt(ζ)·|k| grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, sigma, nu, theta, hurst, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they take a faster form of it: a recurrence in powers of k, which
also covers resonances and any values of the payoff's parameters, or where that falls short an integral along
a contour.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, frac, log, power, sqrt, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW
from ._series import series_1 as A
from ._series import series_1_at_zero as A_at_zero


def formula(S: Number, tau: Number, r: Number, q: Number, sigma: Number, nu: Number, theta: Number, hurst: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    alpha = 1/nu - frac(1, 2)
    sigma_nu = sqrt(2)*sqrt(nu)*sigma*power(tau, hurst)/2
    theta_sigma = theta/(sigma**2*power(tau, hurst))
    zeta = 1/(4*sigma_nu**2) + theta_sigma**2/4
    omega = log(1 - nu*sigma**2*power(tau, 2*hurst)/2 - nu*power(tau, hurst)*theta)/(nu*tau)
    k = log(S/K) + tau*(omega + r - q)
    require((sqrt(2*sigma**2/nu + theta**2) - theta)/(sigma**2*power(tau, hurst)) > 1, "(sqrt(2·σ^2/ν + θ^2) - θ)/(σ^2·τ^hurst) > 1", "a moment that it holds is infinite")
    require(not scalar.is_whole(alpha), "α is not an integer (with α = 1/ν - 1/2)", "poles collide")
    if k < 0:
        V = exp(-r*tau) - exp(-r*tau)*A(-k, theta_sigma, alpha, zeta, sigma_nu)
    elif k > 0:
        V = exp(-r*tau)*A(k, -theta_sigma, alpha, zeta, sigma_nu)
    else:
        V = exp(-r*tau) - exp(-r*tau)*A_at_zero(theta_sigma, alpha, zeta, sigma_nu)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return where(K > S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=1),
        ),
        steps=(
            Step(level=K, poles=(0,), weights=(-1,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
