# Written by mellin; do not edit. Evaluator format 6.
"""gap_call, which pays (S_T - K)*(S_T > H), under CGMY

  if k < 0:  V = H·exp(k)·exp(-r·τ)·A(-k, 1 - M) - K·exp(-r·τ)·A(-k, -M)
  if k > 0:  V = S·exp(-q·τ) - K·exp(-r·τ) + K·exp(-r·τ)·A(k, -G) - H·exp(k)·exp(-r·τ)·A(k, -G - 1)

with the series
  A(κ, λ) = E · [
    - c·(-λ)^Y · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c·(-λ)^Y)^n
    + c·(-λ)^Y · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y - Y·n_1)) · (c·(-λ)^Y)^n_1
          · lowergamma(-Y - Y·n_1, -κ·λ)
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y + Y·n_2 - n_1)
          ·Γ(n_1 - Y - Y·n_2 - Y·n_3)/(Γ(-Y·n_3)·Γ(-Y - Y·n_2)·Γ(Y + Y·n_2 + 1)) · (λ/Λ)^n_1
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y·n_2 + n_1 + 1)
          ·Γ(-Y - Y·n_2 - Y·n_3 - n_1 - 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3)) · (Λ/λ)^(n_1 + 1)
          · (Λ^Y·c)^(n_2 + 1) · (Λ^Y·c)^n_3 · lowergamma(n_1 + 1, -κ·λ)
    + (-λ)^Y/Λ^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y - Y·n_2 - n_1)·Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + n_1 + 1)
          /(Γ(-Y - Y·n_2)·Γ(-Y - Y·n_3)·Γ(Y + Y·n_2 + 1)) · (-λ/Λ)^n_1 · (c·(-λ)^Y)^n_2 · (Λ^Y·c)^(n_3 + 2)
    + c·(-λ)^Y · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!)
          · Γ(n_1 - Y - Y·n_3)·Γ(Y + Y·n_2 + Y·n_3 - n_1 + 1)/(Γ(-Y·n_2)·Γ(Y·n_2 + 1)·Γ(-Y - Y·n_3))
          · (-Λ/λ)^n_1 · (c·(-λ)^Y)^n_2 · (c·(-λ)^Y)^n_3 · lowergamma(n_1 - Y - Y·n_2 - Y·n_3, -κ·λ) ]

where
  k = log(S/H) + τ·(ω + r - q)
  ω = -C·((G + 1)^Y + (M - 1)^Y - G^Y - M^Y)·Γ(-Y)
  E = exp(G^Y·c + M^Y·c)
  Λ = G + M
  c = -C·τ·Γ(-Y)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        C > 0;  G > 0;  M > 1;  Y < 2
  poles:        Y > 0;  Y < 1
  convergence:  k ≠ 0

Where a rational Y makes poles collide, the formula holds as a limit.

The terms cancel, and lose more digits as Λ^Y·c, Λ·|k| or c/|k|^Y grow.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C, G, M, Y, trigger, strike, and
optionally digits and method. With method="formula" the first two compute exactly what is printed above, and
refuse outside its conditions. Otherwise they integrate along a contour, which is faster and holds for all
parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, log, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_1 as A


def formula(S: Number, tau: Number, r: Number, q: Number, C: Number, G: Number, M: Number, Y: Number, H: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(H > 0, "H > 0")
    require(K >= 0, "K ≥ 0")
    c = -C*tau*gamma(-Y)
    Lambda = G + M
    E = exp(power(G, Y)*c + power(M, Y)*c)
    omega = -C*(power(G + 1, Y) + power(M - 1, Y) - power(G, Y) - power(M, Y))*gamma(-Y)
    k = log(S/H) + tau*(omega + r - q)
    require(Y > 0, "Y > 0", "other poles are summed")
    require(Y < 1, "Y < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S/H) + τ·(ω + r - q))", "its series diverge")
    if k < 0:
        V = H*exp(k)*exp(-r*tau)*A(-k, 1 - M, E, Lambda, Y, c) - K*exp(-r*tau)*A(-k, -M, E, Lambda, Y, c)
    else:
        V = S*exp(-q*tau) - K*exp(-r*tau) + K*exp(-r*tau)*A(k, -G, E, Lambda, Y, c) - H*exp(k)*exp(-r*tau)*A(k, -G - 1, E, Lambda, Y, c)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(7,))


def allowed(H: Number, K: Number) -> Number:
    """Whether each condition holds."""
    return (H >= 0, K >= 0)


def pays(S: Number, H: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return (-K + S)*where(H < S, 1, 0)


def terms(H: Number, K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(0, logs=0, base=0),
            Monomial(1, logs=0, base=0),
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
