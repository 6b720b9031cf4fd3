"""The laws of modules up to format 5, in the form that the runtime takes.

Each is that of a Lévy process, and states its cumulant ψ per unit of time. Its cumulant at the maturity is
τ·ψ. The functions here compute that from the stored ones, which they reach as `law.per_unit_time`.
"""

from collections.abc import Callable
from typing import Any

from mellin.runtime.functions import Number

law: Any = None
"""The placeholder of `law_and_contract`, which imports this file."""


def _strip(tau: Number, model: Any) -> Any:
    return law.per_unit_time.strip(model)


def _wide_strip(tau: Number, model: Any) -> Any:
    return law.per_unit_time.wide_strip(model)


def _singular_height(tau: Number, model: Any) -> Number:
    return law.per_unit_time.singular_height(model)


def _cumulant(order: int, z: Number, tau: Number, model: Any) -> Number:
    return tau * law.per_unit_time.cumulant(order, z, model)


def _sensitivity(out: Any, order: int, z: Number, tau: Number, model: Any) -> None:
    law.per_unit_time.sensitivity(out, order, z, model)
    for i in range(len(model)):
        out[i] = tau * out[i]
    out[len(model)] = law.per_unit_time.cumulant(order, z, model)


def _cancellation(z: Number, tau: Number, model: Any) -> Number:
    return law.per_unit_time.cancellation(z, model)


def _curvature(index: int, z: Number, tau: Number, model: Any) -> Number:
    return tau * law.per_unit_time.curvature(index, z, model)


def _term_size(z: Number, tau: Number, model: Any) -> Number:
    return tau * law.per_unit_time.term_size(z, model)


def _ripple(z: Number, tau: Number, model: Any) -> Number:
    return tau * law.per_unit_time.ripple(z, model)


AT_THE_MATURITY: dict[str, Callable[..., Any]] = {
    "strip": _strip,
    "wide_strip": _wide_strip,
    "singular_height": _singular_height,
    "cumulant": _cumulant,
    "sensitivity": _sensitivity,
    "cancellation": _cancellation,
    "curvature": _curvature,
    "term_size": _term_size,
    "ripple": _ripple,
}
"""For each field of `Law` that has come to take the maturity, what stands in for a stored function."""
