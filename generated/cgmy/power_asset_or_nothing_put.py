# Written by mellin; do not edit. Evaluator format 6.
"""power_asset_or_nothing_put, which pays S_T^p*(S_T^p < K), under CGMY

  if k < 0:  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) - E·K·exp(k·p)·exp(-r·τ) · [
    - c·(M - p)^Y · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c·(M - p)^Y)^n
    + c·(M - p)^Y · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (c·(M - p)^Y)^n_1
          · lowergamma(-Y - Y·n_1, k·(p - M))
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · ((p - M)/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (Λ/(p - M))^(n_1 + 1)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · lowergamma(n_1 + 1, k·(p - M))
    + (M - p)^Y/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (-(p - M)/Λ)^n_1 · (c·(M - p)^Y)^n_2
          · (Λ^Y·c)^(n_3 + 2)
    + c·(M - p)^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3))
          · (-Λ/(p - M))^n_1 · (c·(M - p)^Y)^n_2 · (c·(M - p)^Y)^n_3
          · lowergamma(n_1 - Y - Y·n_2 - Y·n_3, k·(p - M)) ]
  if k > 0:  V = E·K·exp(k·p)·exp(-r·τ) · [
    - c·(G + p)^Y · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c·(G + p)^Y)^n
    + c·(G + p)^Y · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (c·(G + p)^Y)^n_1
          · lowergamma(-Y - Y·n_1, -k·(-G - p))
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · ((-G - p)/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (Λ/(-G - p))^(n_1 + 1)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · lowergamma(n_1 + 1, -k·(-G - p))
    + (G + p)^Y/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (-(-G - p)/Λ)^n_1 · (c·(G + p)^Y)^n_2
          · (Λ^Y·c)^(n_3 + 2)
    + c·(G + p)^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3))
          · (-Λ/(-G - p))^n_1 · (c·(G + p)^Y)^n_2 · (c·(G + p)^Y)^n_3
          · lowergamma(n_1 - Y - Y·n_2 - Y·n_3, -k·(-G - p)) ]

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -C·((G + 1)^Y + (M - 1)^Y - G^Y - M^Y)·Γ(-Y)
  E = exp(G^Y·c + M^Y·c)
  Λ = G + M
  c = -C·τ·Γ(-Y)
  ψ(z) = C·((G + z)^Y + (M - z)^Y - G^Y - M^Y)·Γ(-Y)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        C > 0;  G > 0;  M > 1;  Y < 2
  moments:      E[S_T^p] is finite: p < M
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
    require(p < M, "p < M", "a moment that it holds is infinite")
    require(Y > 0, "Y > 0", "other poles are summed")
    require(Y < 1, "Y < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S) + τ·(ω + r - q) - log(K)/p)", "its series diverge")
    if k < 0:
        V = power(S, p)*exp(tau*(omega*p + (C*(power(G + p, Y) + power(M - p, Y) - power(G, Y) - power(M, Y))*gamma(-Y)) + r*(p - 1) - p*q)) - K*exp(k*p)*exp(-r*tau)*A(-k, p - M, E, Lambda, Y, c)
    else:
        V = K*exp(k*p)*exp(-r*tau)*A(k, -G - p, E, Lambda, Y, c)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(7,))


def allowed(K: Number, p: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0, p != 0)


def pays(S: Number, K: Number, p: Number) -> Number:
    """The payoff at maturity."""
    return power(S, p)*where(K > power(S, p), 1, 0)


def terms(K: Number, p: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(p, logs=0, base=where(p > 0, 1, 0)),
        ),
        steps=(
            Step(level=where((K > 0) & (p < 0), power(K, 1/p), inf), poles=(p,), weights=(K,), jump=(1,)),
            Step(level=where(p > 0, power(K, 1/p), inf), poles=(p,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike", "power"), ("strike >= 0", "power != 0"), allowed, pays, terms, delicate=True)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
