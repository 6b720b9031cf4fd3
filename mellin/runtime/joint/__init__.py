"""What a generated evaluator on two assets or on an average imports. The names in `__all__` stay for good.

It is an `Evaluator` of `mellin.runtime.pricing`, whose part is a `sum_of_parts` (docs/joint.md).

- `line_parts` prices each *line* as one asset in a *reduced* market, and carries the Greeks back by the chain
  rule. `average_parts` does so on an average, where the law of that asset is a mean over the fixing dates.
- `region_parts` prices the *regions* by a plain quadrature, without residues. `region_boundaries` states them
  in the log prices, and `region_quadrature` makes one pass, which sums `normal_probabilities` over the values
  of the clock. These files are linked against `array_arithmetic` for arbitrary precision.
"""

from mellin.runtime.joint.average_parts import Sampled
from mellin.runtime.joint.line_parts import LinePart as Projected
from mellin.runtime.joint.line_parts import Reduction
from mellin.runtime.joint.region_boundaries import Paid
from mellin.runtime.joint.region_parts import Regions
from mellin.runtime.joint.sum_of_parts import JointEvaluator
from mellin.runtime.pricing.pricing_problem import Underlyings

__all__ = ["JointEvaluator", "Paid", "Projected", "Reduction", "Regions", "Sampled", "Underlyings"]
