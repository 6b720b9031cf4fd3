"""The runtime of a generated price evaluator. Stored evaluators import the names in `__all__`, which stay.

The mathematics. At maturity τ the price of the asset has log(S/level) = k + X, where k is the *moneyness* and
X has the cumulant Ψ(z) = log E[exp(z·X)]. For a Lévy process that is τ·ψ(z). A payoff is a sum of monomials
in S and of *steps*, each of which is paid above a level. A step whose Laplace transform is P(z) contributes
the *leg*

    exp(-r·τ)/(2πi) · ∫ exp(z·k + Ψ(z))·P(z) dz,

taken upward along a contour that meets the real axis at its *crossing*. Right of every pole of P, the leg is
the price of the step. Each pole that is right of the crossing adds its residue, which is a moment of S; for
a call, this is put-call parity. So a leg can always be taken on the side where it is out of the money, and a
small price is not the difference of two large numbers.

The files, in the order in which a price passes through them (docs/architecture.md follows an example):

    law_and_contract, stored_laws       what a generated module hands over, and the same of an older one
    evaluator, inputs, pricing_problem  from keywords to valid numbers, and to the `requests` for a part
    float_prices, packs, drivers        float64: chunks of options, their packs, and the loops over the legs
    checked_strip                       the strip of a user's law that depends on the maturity
    series, contour                     one leg. An option that fails by series is done anew by contour
    payoff, greek_multipliers           the moments that complete the legs, and the factors for the Greeks
    tolerances                          whether the estimated error of an option is small enough
    precise_prices                      arbitrary precision: for `digits`, and where float64 has failed
    formula                             the printed formula as it stands, for `method="formula"`

The functions of `series`, `contour`, `payoff` and `greek_multipliers` are templates: `linker_for_law` copies
them with `law` bound to one model, and with `exp`, `frac`, `zeros` and the like bound to one arithmetic of
`mellin.runtime.arithmetic`. A number may then be a float, an array over options, a decimal or an mpmath
number, and Numba may compile the function. Hence these idioms:

- `where(condition, a, b)` takes the place of `if`, and `if anywhere(condition)` only skips needless work.
- `frac(1, 2)` is 1/2 in the arithmetic at hand, and `0 * x + 1` is 1 with the type and the shape of x.
- Results are plain `NamedTuple`s or are written into an argument, and loops are explicit.

Throughout, an *error* is absolute, a *rounding* is an error in units of `epsilon()`, a *magnitude* is a sum
of absolute values, and `log_accuracy` is ln(1/tolerance). docs/accuracy.md explains the error estimates.
"""

from mellin.runtime.arithmetic.numpy_primitives import (
    TINY,
    as_complex,
    expm1,
    log0,
    log1p,
    log_gamma,
    real_if_real,
    scaled_besselk,
)
from mellin.runtime.arithmetic.special_functions import box_cox, log_besselk, log_cos, nan_near_cut
from mellin.runtime.pricing.evaluator import Evaluator, GreekEvaluator
from mellin.runtime.pricing.formula.mixture_sums import sum_of_mixture
from mellin.runtime.pricing.formula.printed_formula import (
    NamedIntegral,
    NamedSeries,
    NoSeries,
    WrittenFormula,
    require,
)
from mellin.runtime.pricing.formula.segment_means import mean_between
from mellin.runtime.pricing.law_and_contract import Contract, Law, Monomial, Step, Terms
from mellin.runtime.pricing.series.density_expansion import gamma_ratio
from mellin.runtime.pricing.series.density_expansion import store_prefactor as head

__all__ = [
    "TINY",
    "Contract",
    "Evaluator",
    "GreekEvaluator",
    "Law",
    "Monomial",
    "NamedIntegral",
    "NamedSeries",
    "NoSeries",
    "Step",
    "Terms",
    "WrittenFormula",
    "as_complex",
    "box_cox",
    "expm1",
    "gamma_ratio",
    "head",
    "log0",
    "log1p",
    "log_besselk",
    "log_cos",
    "log_gamma",
    "mean_between",
    "nan_near_cut",
    "real_if_real",
    "require",
    "scaled_besselk",
    "sum_of_mixture",
]
