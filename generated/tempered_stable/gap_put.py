# Written by mellin; do not edit. Evaluator format 6.
"""gap_put, which pays (K - S_T)*(S_T < H), under TemperedStable

  if k < 0:  V = K·exp(-r·τ) - S·exp(-q·τ) + H·exp(k)·exp(-r·τ)·A_1(-k, 1 - M) - K·exp(-r·τ)·A_1(-k, -M)
  if k > 0:  V = K·exp(-r·τ)·A_2(k, -G) - H·exp(k)·exp(-r·τ)·A_2(k, -G - 1)

with the series
  A_1(κ, λ) = E · [
    - c_plus·(-λ)^Y_plus · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c_plus·(-λ)^Y_plus)^n
    + c_plus·(-λ)^Y_plus · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y_plus - Y_plus·n_1))
          · (c_plus·(-λ)^Y_plus)^n_1 · lowergamma(-Y_plus - Y_plus·n_1, -κ·λ)
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y_plus + Y_plus·n_2 - n_1)
          ·Γ(n_1 - Y_minus·n_3 - Y_plus - Y_plus·n_2)
          /(Γ(-Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2)·Γ(Y_plus + Y_plus·n_2 + 1)) · (λ/Λ)^n_1
          · (Λ^Y_plus·c_plus)^(n_2 + 1) · (Λ^Y_minus·c_minus)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y_plus·n_2 + n_1 + 1)
          ·Γ(-Y_minus - Y_minus·n_3 - Y_plus·n_2 - n_1 - 1)
          /(Γ(-Y_plus·n_2)·Γ(-Y_minus - Y_minus·n_3)·Γ(Y_plus·n_2 + 1)) · (Λ/λ)^(n_1 + 1)
          · (Λ^Y_plus·c_plus)^n_2 · (Λ^Y_minus·c_minus)^(n_3 + 1) · lowergamma(n_1 + 1, -κ·λ)
    + c_plus·(-λ)^Y_plus · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y_minus - Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2 - n_1)·Γ(Y_plus + Y_plus·n_2 + n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2)·Γ(Y_plus + Y_plus·n_2 + 1)) · (-λ/Λ)^n_1
          · (c_plus·(-λ)^Y_plus)^n_2 · (Λ^Y_minus·c_minus)^(n_3 + 1)
    + c_minus·(-λ)^Y_minus · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_3!·(n_2 + 1)!)
          · Γ(n_1 - Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + Y_plus·n_3 - n_1 + 1)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_plus·n_3 + 1)) · (-Λ/λ)^n_1
          · (c_minus·(-λ)^Y_minus)^n_2 · (c_plus·(-λ)^Y_plus)^n_3
          · lowergamma(n_1 - Y_minus - Y_minus·n_2 - Y_plus·n_3, -κ·λ) ]
  A_2(κ, λ) = E · [
    - c_minus·(-λ)^Y_minus · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c_minus·(-λ)^Y_minus)^n
    + c_minus·(-λ)^Y_minus · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y_minus - Y_minus·n_1))
          · (c_minus·(-λ)^Y_minus)^n_1 · lowergamma(-Y_minus - Y_minus·n_1, -κ·λ)
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y_minus + Y_minus·n_2 - n_1)
          ·Γ(n_1 - Y_minus - Y_minus·n_2 - Y_plus·n_3)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + 1)) · (λ/Λ)^n_1
          · (Λ^Y_minus·c_minus)^(n_2 + 1) · (Λ^Y_plus·c_plus)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_3!·(n_2 + 1)!)
          · Γ(Y_minus + Y_minus·n_2 + n_1 + 1)·Γ(-Y_minus - Y_minus·n_2 - Y_plus·n_3 - n_1 - 1)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + 1)) · (Λ/λ)^(n_1 + 1)
          · (Λ^Y_minus·c_minus)^(n_2 + 1) · (Λ^Y_plus·c_plus)^n_3 · lowergamma(n_1 + 1, -κ·λ)
    + c_minus·(-λ)^Y_minus · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y_minus - Y_minus·n_2 - n_1)·Γ(n_1 - Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_2)·Γ(-Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + 1)) · (-λ/Λ)^n_1
          · (c_minus·(-λ)^Y_minus)^n_2 · (Λ^Y_plus·c_plus)^(n_3 + 1)
    - c_minus·c_plus·(-λ)^(Y_minus + Y_plus)
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + Y_plus + Y_plus·n_3 - n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_2)·Γ(-Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + 1)) · (-Λ/λ)^n_1
          · (c_minus·(-λ)^Y_minus)^n_2 · (c_plus·(-λ)^Y_plus)^n_3
          · lowergamma(n_1 - Y_minus - Y_minus·n_2 - Y_plus - Y_plus·n_3, -κ·λ) ]

where
  k = log(S/H) + τ·(ω + r - q)
  ω = -C_minus·((G + 1)^Y_minus - G^Y_minus)·Γ(-Y_minus) - C_plus·((M - 1)^Y_plus - M^Y_plus)·Γ(-Y_plus)
  E = exp(G^Y_minus·c_minus + M^Y_plus·c_plus)
  Λ = G + M
  c_minus = -C_minus·τ·Γ(-Y_minus)
  c_plus = -C_plus·τ·Γ(-Y_plus)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       H > 0;  K ≥ 0
  model:        C_plus > 0;  C_minus > 0;  G > 0;  M > 1;  Y_plus < 2;  Y_minus < 2
  poles:        Y_plus > 0;  Y_minus > 0;  Y_minus < 1;  Y_plus < 1
  convergence:  k ≠ 0

Where a rational Y_plus or Y_minus makes poles collide, the formula holds as a limit.

The terms cancel, and lose more digits as Λ^Y_plus·c_plus, Λ^Y_minus·c_minus, Λ·|k|, c_plus/|k|^Y_plus or
c_minus/|k|^Y_minus grow.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C_plus, C_minus, G, M, Y_plus, Y_minus,
trigger, strike, and optionally digits and method. With method="formula" the first two compute exactly what is
printed above, and refuse outside its conditions. Otherwise they integrate along a contour, which is faster
and holds for all parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, log, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_1 as A_1
from ._series import series_2 as A_2


def formula(S: Number, tau: Number, r: Number, q: Number, C_plus: Number, C_minus: Number, G: Number, M: Number, Y_plus: Number, Y_minus: Number, H: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(H > 0, "H > 0")
    require(K >= 0, "K ≥ 0")
    c_plus = -C_plus*tau*gamma(-Y_plus)
    c_minus = -C_minus*tau*gamma(-Y_minus)
    Lambda = G + M
    E = exp(power(G, Y_minus)*c_minus + power(M, Y_plus)*c_plus)
    omega = -C_minus*(power(G + 1, Y_minus) - power(G, Y_minus))*gamma(-Y_minus) - C_plus*(power(M - 1, Y_plus) - power(M, Y_plus))*gamma(-Y_plus)
    k = log(S/H) + tau*(omega + r - q)
    require(Y_plus > 0, "Y_plus > 0", "other poles are summed")
    require(Y_minus > 0, "Y_minus > 0", "other poles are summed")
    require(Y_minus < 1, "Y_minus < 1", "other poles are summed")
    require(Y_plus < 1, "Y_plus < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S/H) + τ·(ω + r - q))", "its series diverge")
    if k < 0:
        V = K*exp(-r*tau) - S*exp(-q*tau) + H*exp(k)*exp(-r*tau)*A_1(-k, 1 - M, E, Lambda, Y_minus, Y_plus, c_minus, c_plus) - K*exp(-r*tau)*A_1(-k, -M, E, Lambda, Y_minus, Y_plus, c_minus, c_plus)
    else:
        V = K*exp(-r*tau)*A_2(k, -G, E, Lambda, Y_minus, Y_plus, c_minus, c_plus) - H*exp(k)*exp(-r*tau)*A_2(k, -G - 1, E, Lambda, Y_minus, Y_plus, c_minus, c_plus)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(8, 9))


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
