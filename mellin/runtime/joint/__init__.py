"""What a generated evaluator on two assets or on an average imports. The names in `__all__` stay for good.

It is an `Evaluator` of `mellin.runtime.pricing`, whose part is a sum of parts. `sum_of_parts` adds them up.

- A *line* is a payoff of one product of powers of the two prices, times another, its numeraire. Its price is
  that of one asset in a *reduced* market. `line_parts` prices it there, and carries the Greeks back by the
  chain rule. `average_parts` does so for an average, whose reduced law is a mean over the fixing dates.
- *Regions* are the rest: monomials in the two prices, each paid on a wedge of the plane of log prices or on
  one side of a spread. `region_parts` refines their quadrature. `region_boundaries` states the boundaries in
  the log prices, and `region_quadrature` makes one pass. Both assets run on one random time, the *clock*, and
  are normal given its value. So a pass sums what `normal_probabilities` gives at the nodes of `gamma_clock`.
  These files are written in the functions of `array_arithmetic`, and are linked for arbitrary precision.

docs/joint.md describes the methods.
"""

from mellin.runtime.joint.average_parts import Sampled
from mellin.runtime.joint.line_parts import Projected, Reduction
from mellin.runtime.joint.region_boundaries import Paid
from mellin.runtime.joint.region_parts import Regions
from mellin.runtime.joint.sum_of_parts import JointEvaluator
from mellin.runtime.pricing.pricing_problem import Underlyings

__all__ = ["JointEvaluator", "Paid", "Projected", "Reduction", "Regions", "Sampled", "Underlyings"]
