"""What a generated evaluator on two assets or on an average imports. The names stay for good.

Such a price is a sum of parts, which `problem` adds up.

- A *line* is a payoff of one product of powers of the prices, times a numeraire. It is the price of one asset
  in another market, which the module gives (`Projected`) or which follows from the dates of an average
  (`Sampled`, in `averages` and `sampling`). `lines` carries the Greeks back by the chain rule.
- `Regions` are monomials that are paid on wedges of the plane, or on one side of a spread. Given the clock
  the log prices are normal, so `integration` sums over the `clock` what `normal` gives at each of its
  values. `terms` prepares them, and `vectors` has the two arithmetics.
"""

from mellin.runtime.joint.average_parts import Sampled
from mellin.runtime.joint.line_parts import Projected, Reduction
from mellin.runtime.joint.region_boundaries import Paid
from mellin.runtime.joint.region_parts import Regions
from mellin.runtime.joint.sum_of_parts import JointEvaluator, Underlyings

__all__ = ["JointEvaluator", "Paid", "Projected", "Reduction", "Regions", "Sampled", "Underlyings"]
