# Written by mellin; do not edit. Evaluator format 6.
"""log_put, which pays max(log(K/S_T), 0), under CGMY

  if k < 0:  V = -(k + τ·ψ′(0))·exp(-r·τ) + E·exp(-r·τ) · [
    - M^Y·c·k · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (M^Y·c)^n
    + M^(Y - 1)·c · Σ_{n ≥ 0} (-1)^n·(Y + Y·n)/(n + 1)! · (M^Y·c)^n
    - M^(Y - 1)·c · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (M^Y·c)^n_1
          · (-M·k·lowergamma(-Y - Y·n_1, -M·k) - lowergamma(1 - Y - Y·n_1, -M·k))
    - k · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · (-M/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - 1/Λ · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)·(n_1 + 1)/(n_3!·(n_2 + 1)!)
          · Γ(Y + Y·n_2 - n_1 - 1)·Γ(n_1 - Y - Y·n_2 - Y·n_3 + 1)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1))
          · (-M/Λ)^n_1 · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    + M^(Y - 1)/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(1 - Y - Y·n_2 - n_1)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (M/Λ)^n_1 · (M^Y·c)^n_2 · (Λ^Y·c)^(n_3 + 2)
    + M^Y·k/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (M/Λ)^n_1 · (M^Y·c)^n_2 · (Λ^Y·c)^(n_3 + 2)
    - 1/Λ · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (-Λ/M)^(n_1 + 2)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · (-M·k·lowergamma(n_1 + 1, -M·k) - lowergamma(n_1 + 2, -M·k))
    - M^(Y - 1)·c · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3))
          · (Λ/M)^n_1 · (M^Y·c)^n_2 · (M^Y·c)^n_3 · (-M·k·lowergamma(n_1 - Y - Y·n_2 - Y·n_3, -M·k)
          - lowergamma(n_1 - Y - Y·n_2 - Y·n_3 + 1, -M·k)) ]
  if k > 0:  V = E·exp(-r·τ) · [
      G^Y·c·k · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (G^Y·c)^n
    + G^(Y - 1)·c · Σ_{n ≥ 0} (-1)^n·(Y + Y·n)/(n + 1)! · (G^Y·c)^n
    - G^(Y - 1)·c · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (G^Y·c)^n_1
          · (G·k·lowergamma(-Y - Y·n_1, G·k) - lowergamma(1 - Y - Y·n_1, G·k))
    + k · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · (-G/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - 1/Λ · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)·(n_1 + 1)/(n_3!·(n_2 + 1)!)
          · Γ(Y + Y·n_2 - n_1 - 1)·Γ(n_1 - Y - Y·n_2 - Y·n_3 + 1)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1))
          · (-G/Λ)^n_1 · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    + G^(Y - 1)/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(1 - Y - Y·n_2 - n_1)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (G/Λ)^n_1 · (G^Y·c)^n_2 · (Λ^Y·c)^(n_3 + 2)
    - G^Y·k/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (G/Λ)^n_1 · (G^Y·c)^n_2 · (Λ^Y·c)^(n_3 + 2)
    - 1/Λ · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (-Λ/G)^(n_1 + 2)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · (G·k·lowergamma(n_1 + 1, G·k) - lowergamma(n_1 + 2, G·k))
    - G^(Y - 1)·c · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3))
          · (Λ/G)^n_1 · (G^Y·c)^n_2 · (G^Y·c)^n_3
          · (G·k·lowergamma(n_1 - Y - Y·n_2 - Y·n_3, G·k) - lowergamma(n_1 - Y - Y·n_2 - Y·n_3 + 1, G·k)) ]

where
  k = log(S/K) + τ·(ω + r - q)
  ω = -C·((G + 1)^Y + (M - 1)^Y - G^Y - M^Y)·Γ(-Y)
  E = exp(G^Y·c + M^Y·c)
  Λ = G + M
  c = -C·τ·Γ(-Y)
  ψ(z) = C·((G + z)^Y + (M - z)^Y - G^Y - M^Y)·Γ(-Y)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        C > 0;  G > 0;  M > 1;  Y < 2
  poles:        Y > 0;  Y < 1
  convergence:  k ≠ 0

Where a rational Y makes poles collide, the formula holds as a limit.

The terms cancel, and lose more digits as Λ^Y·c, Λ·|k| or c/|k|^Y grow.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C, G, M, Y, strike, and optionally
digits and method. With method="formula" the first two compute exactly what is printed above, and refuse
outside its conditions. Otherwise they integrate along a contour, which is faster and holds for all
parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, log, maximum, power
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_2 as A


def formula(S: Number, tau: Number, r: Number, q: Number, C: Number, G: Number, M: Number, Y: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    c = -C*tau*gamma(-Y)
    Lambda = G + M
    E = exp(power(G, Y)*c + power(M, Y)*c)
    omega = -C*(power(G + 1, Y) + power(M - 1, Y) - power(G, Y) - power(M, Y))*gamma(-Y)
    k = log(S/K) + tau*(omega + r - q)
    require(Y > 0, "Y > 0", "other poles are summed")
    require(Y < 1, "Y < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S/K) + τ·(ω + r - q))", "its series diverge")
    if k < 0:
        V = exp(-r*tau)*A(-k, -M, E, Lambda, Y, c) - (k + tau*(C*(power(G, Y)*Y/G - power(M, Y)*Y/M)*gamma(-Y)))*exp(-r*tau)
    else:
        V = exp(-r*tau)*A(k, -G, E, Lambda, Y, c)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(7,))


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K > 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return maximum(0, log(K/S))


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=1, base=-1),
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
