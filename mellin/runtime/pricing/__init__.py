"""What a generated price evaluator imports. Stored evaluators rely on these names, so they stay for good.

A module hands over a `Law`, a `Contract` (see `records`) and its printed formula. One price then goes this
way:

1. `evaluator` takes the keywords, `inputs` turns them into numbers, and `kernels` chooses who computes:
   `arrays` with NumPy, or `loops` once `compiled` has given it to Numba.
2. `floats` checks the domain (`problem`), asks the contract for its terms (`contracts`, and `tracked` if they
   can lose digits), and has `market` pack them into two flat lists of numbers.
3. Both drivers use the same mathematics. Each step of the payoff is a *leg*, an integral over the tail in
   which it is out of the money. A leg is summed by `series`, which starts from `sides`, `rows` and
   `at_the_money`, or else it is integrated by `contour`, on a path through its `saddle` (see `leaning` too).
   `moments` adds what parity supplies, `greeks` has the multipliers of the derivatives, and `bounds` rejects
   an impossible price.
4. Every value comes with a bound on its error. If `policy` finds that too large, or if `digits` were asked
   for (`requests`), `precise` refuses an infinite price (`existence`) and runs `loops` again at a higher
   precision. Only `precise` sums the printed `formula`, so a float by that method skips step 3.

The functions of step 3 are templates. `records.linker` copies them with `law` bound to one model, and with
`exp`, `frac`, `zeros` and the like bound to one arithmetic: `primitives` for NumPy, `machine` for Numba, or
`arithmetics` for arbitrary precision. `mellin.runtime.arithmetic.linking` has the rules.

Throughout, a *rounding* is an error in units of `epsilon()`, a *magnitude* is a sum of absolute values, and
an accuracy in *nats* is minus the natural logarithm of a relative error. The *vertex* of a leg is where its
contour crosses the real axis, and each pole to the right of it is added as a moment. docs/accuracy.md derives
the bounds.
"""

from mellin.runtime.arithmetic.numpy_primitives import TINY, log0, log1p, log_gamma, scaled_besselk
from mellin.runtime.arithmetic.special_functions import box_cox, log_besselk, log_cos
from mellin.runtime.pricing.evaluator import Evaluator
from mellin.runtime.pricing.law_and_contract import Contract, Law, Monomial, Step, Terms
from mellin.runtime.pricing.printed_formula import NamedSeries, NoSeries, WrittenFormula, require
from mellin.runtime.pricing.series.density_expansion import gamma_ratio, head

__all__ = [
    "TINY",
    "Contract",
    "Evaluator",
    "Law",
    "Monomial",
    "NamedSeries",
    "NoSeries",
    "Step",
    "Terms",
    "WrittenFormula",
    "box_cox",
    "gamma_ratio",
    "head",
    "log0",
    "log1p",
    "log_besselk",
    "log_cos",
    "log_gamma",
    "require",
    "scaled_besselk",
]
