# Written by mellin; do not edit. Evaluator format 6.
"""asset_or_nothing_put, which pays S_T*(S_T < K), under TemperedStable

  if k < 0:  V = S·exp(-q·τ) - E·K·exp(k)·exp(-r·τ) · [
    - c_plus·(M - 1)^Y_plus · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c_plus·(M - 1)^Y_plus)^n
    + c_plus·(M - 1)^Y_plus · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y_plus - Y_plus·n_1))
          · (c_plus·(M - 1)^Y_plus)^n_1 · lowergamma(-Y_plus - Y_plus·n_1, k·(1 - M))
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y_plus + Y_plus·n_2 - n_1)
          ·Γ(n_1 - Y_minus·n_3 - Y_plus - Y_plus·n_2)
          /(Γ(-Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2)·Γ(Y_plus + Y_plus·n_2 + 1)) · ((1 - M)/Λ)^n_1
          · (Λ^Y_plus·c_plus)^(n_2 + 1) · (Λ^Y_minus·c_minus)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y_plus·n_2 + n_1 + 1)
          ·Γ(-Y_minus - Y_minus·n_3 - Y_plus·n_2 - n_1 - 1)
          /(Γ(-Y_plus·n_2)·Γ(-Y_minus - Y_minus·n_3)·Γ(Y_plus·n_2 + 1)) · (Λ/(1 - M))^(n_1 + 1)
          · (Λ^Y_plus·c_plus)^n_2 · (Λ^Y_minus·c_minus)^(n_3 + 1) · lowergamma(n_1 + 1, k·(1 - M))
    + c_plus·(M - 1)^Y_plus
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y_minus - Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2 - n_1)·Γ(Y_plus + Y_plus·n_2 + n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2)·Γ(Y_plus + Y_plus·n_2 + 1)) · (-(1 - M)/Λ)^n_1
          · (c_plus·(M - 1)^Y_plus)^n_2 · (Λ^Y_minus·c_minus)^(n_3 + 1)
    + c_minus·(M - 1)^Y_minus · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_3!·(n_2 + 1)!)
          · Γ(n_1 - Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + Y_plus·n_3 - n_1 + 1)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_plus·n_3 + 1)) · (-Λ/(1 - M))^n_1
          · (c_minus·(M - 1)^Y_minus)^n_2 · (c_plus·(M - 1)^Y_plus)^n_3
          · lowergamma(n_1 - Y_minus - Y_minus·n_2 - Y_plus·n_3, k·(1 - M)) ]
  if k > 0:  V = E·K·exp(k)·exp(-r·τ) · [
    - c_minus·(G + 1)^Y_minus · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c_minus·(G + 1)^Y_minus)^n
    + c_minus·(G + 1)^Y_minus · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y_minus - Y_minus·n_1))
          · (c_minus·(G + 1)^Y_minus)^n_1 · lowergamma(-Y_minus - Y_minus·n_1, -k·(-G - 1))
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y_minus + Y_minus·n_2 - n_1)
          ·Γ(n_1 - Y_minus - Y_minus·n_2 - Y_plus·n_3)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + 1)) · ((-G - 1)/Λ)^n_1
          · (Λ^Y_minus·c_minus)^(n_2 + 1) · (Λ^Y_plus·c_plus)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_3!·(n_2 + 1)!)
          · Γ(Y_minus + Y_minus·n_2 + n_1 + 1)·Γ(-Y_minus - Y_minus·n_2 - Y_plus·n_3 - n_1 - 1)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + 1)) · (Λ/(-G - 1))^(n_1 + 1)
          · (Λ^Y_minus·c_minus)^(n_2 + 1) · (Λ^Y_plus·c_plus)^n_3 · lowergamma(n_1 + 1, -k·(-G - 1))
    + c_minus·(G + 1)^Y_minus
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y_minus - Y_minus·n_2 - n_1)·Γ(n_1 - Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_2)·Γ(-Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + 1))
          · (-(-G - 1)/Λ)^n_1 · (c_minus·(G + 1)^Y_minus)^n_2 · (Λ^Y_plus·c_plus)^(n_3 + 1)
    - c_minus·c_plus·(G + 1)^(Y_minus + Y_plus)
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + Y_plus + Y_plus·n_3 - n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_2)·Γ(-Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + 1))
          · (-Λ/(-G - 1))^n_1 · (c_minus·(G + 1)^Y_minus)^n_2 · (c_plus·(G + 1)^Y_plus)^n_3
          · lowergamma(n_1 - Y_minus - Y_minus·n_2 - Y_plus - Y_plus·n_3, -k·(-G - 1)) ]

where
  k = log(S/K) + τ·(ω + r - q)
  ω = -C_minus·((G + 1)^Y_minus - G^Y_minus)·Γ(-Y_minus) - C_plus·((M - 1)^Y_plus - M^Y_plus)·Γ(-Y_plus)
  E = exp(G^Y_minus·c_minus + M^Y_plus·c_plus)
  Λ = G + M
  c_minus = -C_minus·τ·Γ(-Y_minus)
  c_plus = -C_plus·τ·Γ(-Y_plus)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0
  model:        C_plus > 0;  C_minus > 0;  G > 0;  M > 1;  Y_plus < 2;  Y_minus < 2
  poles:        Y_plus > 0;  Y_minus > 0;  Y_minus < 1;  Y_plus < 1
  convergence:  k ≠ 0

Where a rational Y_plus or Y_minus makes poles collide, the formula holds as a limit.

The terms cancel, and lose more digits as Λ^Y_plus·c_plus, Λ^Y_minus·c_minus, Λ·|k|, c_plus/|k|^Y_plus or
c_minus/|k|^Y_minus grow.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C_plus, C_minus, G, M, Y_plus, Y_minus,
strike, and optionally digits and method. With method="formula" the first two compute exactly what is printed
above, and refuse outside its conditions. Otherwise they integrate along a contour, which is faster and holds
for all parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, log, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_1 as A_1
from ._series import series_2 as A_2


def formula(S: Number, tau: Number, r: Number, q: Number, C_plus: Number, C_minus: Number, G: Number, M: Number, Y_plus: Number, Y_minus: Number, K: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    c_plus = -C_plus*tau*gamma(-Y_plus)
    c_minus = -C_minus*tau*gamma(-Y_minus)
    Lambda = G + M
    E = exp(power(G, Y_minus)*c_minus + power(M, Y_plus)*c_plus)
    omega = -C_minus*(power(G + 1, Y_minus) - power(G, Y_minus))*gamma(-Y_minus) - C_plus*(power(M - 1, Y_plus) - power(M, Y_plus))*gamma(-Y_plus)
    k = log(S/K) + tau*(omega + r - q)
    require(Y_plus > 0, "Y_plus > 0", "other poles are summed")
    require(Y_minus > 0, "Y_minus > 0", "other poles are summed")
    require(Y_minus < 1, "Y_minus < 1", "other poles are summed")
    require(Y_plus < 1, "Y_plus < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S/K) + τ·(ω + r - q))", "its series diverge")
    if k < 0:
        V = S*exp(-q*tau) - K*exp(k)*exp(-r*tau)*A_1(-k, 1 - M, E, Lambda, Y_minus, Y_plus, c_minus, c_plus)
    else:
        V = K*exp(k)*exp(-r*tau)*A_2(k, -G - 1, E, Lambda, Y_minus, Y_plus, c_minus, c_plus)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(8, 9))


def allowed(K: Number) -> Number:
    """Whether each condition holds."""
    return (K >= 0,)


def pays(S: Number, K: Number) -> Number:
    """The payoff at maturity."""
    return S*where(K > S, 1, 0)


def terms(K: Number) -> Terms:
    """The payoff as monomials and steps."""
    # A plain `Step` adds Σ jump[i]·monomials[i] above its level. As a function of log(S/level), that has
    # the Laplace transform Σ weights[j]/((z - poles[0])···(z - poles[j])).
    return Terms(
        monomials=(
            Monomial(1, logs=0, base=1),
        ),
        steps=(
            Step(level=K, poles=(1,), weights=(-K,), jump=(-1,)),
        ),
        sign=1,
    )


CONTRACT = Contract(("strike",), ("strike >= 0",), allowed, pays, terms)


EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)
price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks


# A call of `formula` runs it at the precision that its series need.
formula = EVALUATOR.running(formula)
