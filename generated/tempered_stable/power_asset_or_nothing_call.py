# Written by mellin; do not edit. Evaluator format 6.
"""power_asset_or_nothing_call, which pays S_T^p*(S_T^p > K), under TemperedStable

  if k < 0:  V = E·K·exp(k·p)·exp(-r·τ) · [
    - c_plus·(M - p)^Y_plus · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c_plus·(M - p)^Y_plus)^n
    + c_plus·(M - p)^Y_plus · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y_plus - Y_plus·n_1))
          · (c_plus·(M - p)^Y_plus)^n_1 · lowergamma(-Y_plus - Y_plus·n_1, k·(p - M))
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y_plus + Y_plus·n_2 - n_1)
          ·Γ(n_1 - Y_minus·n_3 - Y_plus - Y_plus·n_2)
          /(Γ(-Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2)·Γ(Y_plus + Y_plus·n_2 + 1)) · ((p - M)/Λ)^n_1
          · (Λ^Y_plus·c_plus)^(n_2 + 1) · (Λ^Y_minus·c_minus)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_2!·(n_3 + 1)!) · Γ(Y_plus·n_2 + n_1 + 1)
          ·Γ(-Y_minus - Y_minus·n_3 - Y_plus·n_2 - n_1 - 1)
          /(Γ(-Y_plus·n_2)·Γ(-Y_minus - Y_minus·n_3)·Γ(Y_plus·n_2 + 1)) · (Λ/(p - M))^(n_1 + 1)
          · (Λ^Y_plus·c_plus)^n_2 · (Λ^Y_minus·c_minus)^(n_3 + 1) · lowergamma(n_1 + 1, k·(p - M))
    + c_plus·(M - p)^Y_plus
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y_minus - Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2 - n_1)·Γ(Y_plus + Y_plus·n_2 + n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_3)·Γ(-Y_plus - Y_plus·n_2)·Γ(Y_plus + Y_plus·n_2 + 1)) · (-(p - M)/Λ)^n_1
          · (c_plus·(M - p)^Y_plus)^n_2 · (Λ^Y_minus·c_minus)^(n_3 + 1)
    + c_minus·(M - p)^Y_minus · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·n_3!·(n_2 + 1)!)
          · Γ(n_1 - Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + Y_plus·n_3 - n_1 + 1)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_plus·n_3 + 1)) · (-Λ/(p - M))^n_1
          · (c_minus·(M - p)^Y_minus)^n_2 · (c_plus·(M - p)^Y_plus)^n_3
          · lowergamma(n_1 - Y_minus - Y_minus·n_2 - Y_plus·n_3, k·(p - M)) ]
  if k > 0:  V = S^p·exp(τ·(ω·p + ψ(p) + r·(p - 1) - p·q)) - E·K·exp(k·p)·exp(-r·τ) · [
    - c_minus·(G + p)^Y_minus · Σ_{n ≥ 0} (-1)^n/(n + 1)! · (c_minus·(G + p)^Y_minus)^n
    + c_minus·(G + p)^Y_minus · Σ_{n_1 ≥ 0} (-1)^n_1/((n_1 + 1)!·Γ(-Y_minus - Y_minus·n_1))
          · (c_minus·(G + p)^Y_minus)^n_1 · lowergamma(-Y_minus - Y_minus·n_1, -k·(-G - p))
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_3!·(n_2 + 1)!) · Γ(Y_minus + Y_minus·n_2 - n_1)
          ·Γ(n_1 - Y_minus - Y_minus·n_2 - Y_plus·n_3)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + 1)) · ((-G - p)/Λ)^n_1
          · (Λ^Y_minus·c_minus)^(n_2 + 1) · (Λ^Y_plus·c_plus)^n_3
    - Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_2 + n_3)/(n_1!·n_3!·(n_2 + 1)!)
          · Γ(Y_minus + Y_minus·n_2 + n_1 + 1)·Γ(-Y_minus - Y_minus·n_2 - Y_plus·n_3 - n_1 - 1)
          /(Γ(-Y_plus·n_3)·Γ(-Y_minus - Y_minus·n_2)·Γ(Y_minus + Y_minus·n_2 + 1)) · (Λ/(-G - p))^(n_1 + 1)
          · (Λ^Y_minus·c_minus)^(n_2 + 1) · (Λ^Y_plus·c_plus)^n_3 · lowergamma(n_1 + 1, -k·(-G - p))
    + c_minus·(G + p)^Y_minus
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(-Y_minus - Y_minus·n_2 - n_1)·Γ(n_1 - Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_2)·Γ(-Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + 1))
          · (-(-G - p)/Λ)^n_1 · (c_minus·(G + p)^Y_minus)^n_2 · (Λ^Y_plus·c_plus)^(n_3 + 1)
    - c_minus·c_plus·(G + p)^(Y_minus + Y_plus)
          · Σ_{n_1 ≥ 0, n_2 ≥ 0, n_3 ≥ 0} (-1)^(n_1 + n_2 + n_3)/(n_1!·(n_2 + 1)!·(n_3 + 1)!)
          · Γ(n_1 - Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + Y_plus + Y_plus·n_3 - n_1 + 1)
          /(Γ(-Y_minus - Y_minus·n_2)·Γ(-Y_plus - Y_plus·n_3)·Γ(Y_minus + Y_minus·n_2 + 1))
          · (-Λ/(-G - p))^n_1 · (c_minus·(G + p)^Y_minus)^n_2 · (c_plus·(G + p)^Y_plus)^n_3
          · lowergamma(n_1 - Y_minus - Y_minus·n_2 - Y_plus - Y_plus·n_3, -k·(-G - p)) ]

where
  k = log(S) + τ·(ω + r - q) - log(K)/p
  ω = -C_minus·((G + 1)^Y_minus - G^Y_minus)·Γ(-Y_minus) - C_plus·((M - 1)^Y_plus - M^Y_plus)·Γ(-Y_plus)
  E = exp(G^Y_minus·c_minus + M^Y_plus·c_plus)
  Λ = G + M
  c_minus = -C_minus·τ·Γ(-Y_minus)
  c_plus = -C_plus·τ·Γ(-Y_plus)
  ψ(z) = C_minus·((G + z)^Y_minus - G^Y_minus)·Γ(-Y_minus) + C_plus·((M - z)^Y_plus - M^Y_plus)·Γ(-Y_plus)
  lowergamma is the lower incomplete Gamma function
  S is the spot, r the rate, q the dividend yield, τ the time to maturity

Conditions
  payoff:       K > 0;  p > 0
  model:        C_plus > 0;  C_minus > 0;  G > 0;  M > 1;  Y_plus < 2;  Y_minus < 2
  moments:      E[S_T^p] is finite: p < M
  poles:        Y_plus > 0;  Y_minus > 0;  Y_minus < 1;  Y_plus < 1
  convergence:  k ≠ 0

Where a rational Y_plus or Y_minus makes poles collide, the formula holds as a limit.

The terms cancel, and lose more digits as Λ^Y_plus·c_plus, Λ^Y_minus·c_minus, Λ·|k|, c_plus/|k|^Y_plus or
c_minus/|k|^Y_minus grow.

`price`, `evaluate` and `greeks` take spot, maturity, rate, dividend, C_plus, C_minus, G, M, Y_plus, Y_minus,
strike, power, and optionally digits and method. With method="formula" the first two compute exactly what is
printed above, and refuse outside its conditions. Otherwise they integrate along a contour, which is faster
and holds for all parameters.

Regenerate with: mellin generate
"""

from mellin.runtime.functions import Number, exp, gamma, inf, log, power, where
from mellin.runtime.pricing import Contract, Evaluator, Monomial, Step, Terms, WrittenFormula, require

from ._law import LAW
from ._series import series_1 as A_1
from ._series import series_2 as A_2


def formula(S: Number, tau: Number, r: Number, q: Number, C_plus: Number, C_minus: Number, G: Number, M: Number, Y_plus: Number, Y_minus: Number, K: Number, p: Number) -> Number:
    """The price as it is printed. `method="formula"` runs this."""
    require(K > 0, "K > 0")
    require(p > 0, "p > 0")
    c_plus = -C_plus*tau*gamma(-Y_plus)
    c_minus = -C_minus*tau*gamma(-Y_minus)
    Lambda = G + M
    E = exp(power(G, Y_minus)*c_minus + power(M, Y_plus)*c_plus)
    omega = -C_minus*(power(G + 1, Y_minus) - power(G, Y_minus))*gamma(-Y_minus) - C_plus*(power(M - 1, Y_plus) - power(M, Y_plus))*gamma(-Y_plus)
    k = log(S) + tau*(omega + r - q) - log(K)/p
    require(p < M, "p < M", "a moment that it holds is infinite")
    require(Y_plus > 0, "Y_plus > 0", "other poles are summed")
    require(Y_minus > 0, "Y_minus > 0", "other poles are summed")
    require(Y_minus < 1, "Y_minus < 1", "other poles are summed")
    require(Y_plus < 1, "Y_plus < 1", "other poles are summed")
    require(k != 0, "k ≠ 0 (with k = log(S) + τ·(ω + r - q) - log(K)/p)", "its series diverge")
    if k < 0:
        V = K*exp(k*p)*exp(-r*tau)*A_1(-k, p - M, E, Lambda, Y_minus, Y_plus, c_minus, c_plus)
    else:
        V = power(S, p)*exp(tau*(omega*p + (C_minus*(power(G + p, Y_minus) - power(G, Y_minus))*gamma(-Y_minus) + C_plus*(power(M - p, Y_plus) - power(M, Y_plus))*gamma(-Y_plus)) + r*(p - 1) - p*q)) - K*exp(k*p)*exp(-r*tau)*A_2(k, -G - p, E, Lambda, Y_minus, Y_plus, c_minus, c_plus)
    return V


# `height`, the digits of the longest constant, sets the precision.
FORMULA = WrittenFormula(formula, height=1, slopes=(8, 9))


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
