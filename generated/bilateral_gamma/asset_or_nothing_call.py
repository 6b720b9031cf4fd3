# Written by mellin; do not edit. Evaluator format 6.
"""asset_or_nothing_call, which pays S_T*(S_T > K), under BilateralGamma

  if k < 0:  V = G^b·K·Λ^(-a - b)·M^a·exp(k)·exp(-r·τ)/Γ(a) · [
      Σ_{n ≥ 0} Γ(a + b + n)/Γ(b + n + 1) · ((G + 1)/Λ)^n
    - Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((n_1 + n_2 + 1)·n_1!·n_2!) · Γ(a + b - n_1 - 1)/Γ(b - n_1)
          · (-Λ·k)^(n_1 + 1) · (-k·(G + 1))^n_2
    - Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((a + b + n_1 + n_2)·n_1!·n_2!) · Γ(1 - a - b - n_1)/Γ(1 - a - n_1)
          · (-Λ·k)^(a + b + n_1) · (-k·(G + 1))^n_2 ]
  if k > 0:  V = S·exp(-q·τ) - G^b·K·Λ^(-a - b)·M^a·exp(k)·exp(-r·τ)/Γ(b) · [
      Σ_{n ≥ 0} Γ(a + b + n)/Γ(a + n + 1) · ((M - 1)/Λ)^n
    - Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((n_1 + n_2 + 1)·n_1!·n_2!) · Γ(a + b - n_1 - 1)/Γ(a - n_1)
          · (Λ·k)^(n_1 + 1) · (k·(M - 1))^n_2
    - Σ_{n_1 ≥ 0, n_2 ≥ 0} (-1)^n_1/((a + b + n_1 + n_2)·n_1!·n_2!) · Γ(1 - a - b - n_1)/Γ(1 - b - n_1)
          · (Λ·k)^(a + b + n_1) · (k·(M - 1))^n_2 ]
  if k = 0:  V = G^b·K·Λ^(-a - b)·M^a·exp(-r·τ)/Γ(a) · Σ_{n ≥ 0} Γ(a + b + n)/Γ(b + n + 1) · ((G + 1)/Λ)^n

where
  k = log(S/K) + τ·(ω + r - q)
  ω = C_minus·log(1/G + 1) + C_plus·log(1 - 1/M)
  Λ = G + M
  b = C_minus·τ
  a = C_plus·τ
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        C_plus > 0;  C_minus > 0;  G > 0;  M > 1
  no resonance: a + b is not an integer

The terms cancel, and lose more digits as Λ·|k| grows.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C_plus, C_minus, G, M, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they integrate along a contour, which is faster and holds for all
parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, log, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require
from mellin.runtime.sums.stored import scalar

from ._law import LAW
from ._series import series_1 as A_1
from ._series import series_1_at_zero as A_1_at_zero
from ._series import series_2 as A_2


def formula(S: Number, tau: Number, r: Number, q: Number, C_plus: Number, C_minus: Number, G: Number, M: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    a = C_plus*tau
    b = C_minus*tau
    Lambda = G + M
    omega = C_minus*log(1/G + 1) + C_plus*log(1 - 1/M)
    k = log(S/K) + tau*(omega + r - q)
    require(not scalar.is_whole(a + b), "a + b is not an integer (with a = C_plus·τ, b = C_minus·τ)", "poles collide")
    if k < 0:
        V = K*exp(k)*exp(-r*tau)*A_1(-k, G + 1, G, Lambda, M, a, b)
    elif k > 0:
        V = S*exp(-q*tau) - K*exp(k)*exp(-r*tau)*A_2(k, M - 1, G, Lambda, M, a, b)
    else:
        V = K*exp(-r*tau)*A_1_at_zero(G + 1, G, Lambda, M, a, b)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1)


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K < S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(1, logs=0, base=0),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(K,), jump=(1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
