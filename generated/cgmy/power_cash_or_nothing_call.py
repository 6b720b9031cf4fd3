# Written by mellin; do not edit. Evaluator format 6.
"""power_cash_or_nothing_call, which pays (S_T^p > K), under CGMY

  if k < 0:  V = E·exp(-r·τ) · [
    - M^Y·c · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (M^Y·c)^n
    + M^Y·c · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (M^Y·c)^n_1 · lowergamma(-Y - Y·n_1, -M·k)
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · (-M/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (-Λ/M)^(n_1 + 1)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · lowergamma(n_1 + 1, -M·k)
    + M^Y/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (M/Λ)^n_1 · (M^Y·c)^n_2 · (Λ^Y·c)^(n_3 + 2)
    + M^Y·c · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(n_1 - Y - Y·n_3)
          ·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (Λ/M)^n_1 · (M^Y·c)^n_2
          · (M^Y·c)^n_3 · lowergamma(n_1 - Y - Y·n_2 - Y·n_3, -M·k) ]
  if k > 0:  V = exp(-r·τ) - E·exp(-r·τ) · [
    - G^Y·c · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (G^Y·c)^n
    + G^Y·c · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (G^Y·c)^n_1 · lowergamma(-Y - Y·n_1, G·k)
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · (-G/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (-Λ/G)^(n_1 + 1)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · lowergamma(n_1 + 1, G·k)
    + G^Y/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (G/Λ)^n_1 · (G^Y·c)^n_2 · (Λ^Y·c)^(n_3 + 2)
    + G^Y·c · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(n_1 - Y - Y·n_3)
          ·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (Λ/G)^n_1 · (G^Y·c)^n_2
          · (G^Y·c)^n_3 · lowergamma(n_1 - Y - Y·n_2 - Y·n_3, G·k) ]

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -C·((G + 1)^Y + (M - 1)^Y - G^Y - M^Y)·Γ(-Y)
  E = exp(G^Y·c + M^Y·c)
  Λ = G + M
  c = -C·τ·Γ(-Y)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        C > 0;  G > 0;  M > 1;  Y < 2
  poles:        Y > 0;  Y < 1
  convergence:  k ≠ 0

Where a rational Y makes poles collide, the formula holds as a limit.

The terms cancel, and lose more digits as Λ^Y·c, Λ·|k| or c/|k|^Y grow.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C, G, M, Y, strike, power, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they integrate along a contour, which is faster and holds for all
parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, inf, log, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_1 as A


def formula(S: Number, tau: Number, r: Number, q: Number, C: Number, G: Number, M: Number, Y: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    c = -C*tau*gamma(-Y)
    Lambda = G + M
    E = exp(power(G, Y)*c + power(M, Y)*c)
    omega = -C*(power(G + 1, Y) + power(M - 1, Y) - power(G, Y) - power(M, Y))*gamma(-Y)
    k = log(S) + tau*(omega + r - q) - log(K)/p
    require(Y > 0, "Y > 0", "other poles are summed")
    require(Y < 1, "Y < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S) + τ·(ω + r - q) - log(K)/p)", "its series diverge")
    if k < 0:
        V = exp(-r*tau)*A(-k, -M, E, Lambda, Y, c)
    else:
        V = exp(-r*tau) - exp(-r*tau)*A(k, -G, E, Lambda, Y, c)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(7,))


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return where(K < power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=where(p < 0, 1, 0)),
        ),
        steps=(
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(0,), weights=(1,), jump=(1,)),
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(0,), weights=(-1,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
