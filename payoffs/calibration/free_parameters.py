"""A model's class with some parameters held fixed. The optimiser sees only the others."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mellin.runtime.errors import InputError, unknown_name
from mellin.runtime.pricing.inputs import as_floats
from payoffs.chains.chain import Floats
from payoffs.models import Model
from payoffs.models.base import parameter_names


class FreeParameters(NamedTuple):
    """All the parameters of `model` but those that are `fixed`, which pairs each name with its value."""

    model: type[Model]
    fixed: tuple[tuple[str, float], ...] = ()

    @property
    def names(self) -> list[str]:
        return [name for name in parameter_names(self.model) if name not in dict(self.fixed)]

    def instance(self, values: Floats) -> Model:
        return self.model(**dict(self.fixed), **dict(zip(self.names, values.tolist(), strict=True)))


def free_parameters(model: type[Model], fixed: Any) -> FreeParameters:
    """Checks the names and the values in `fixed`. Whether those are in the domain is left to `domain_of`."""
    names = parameter_names(model)
    if not isinstance(fixed := {} if fixed is None else fixed, Mapping):
        raise InputError(f'fixed must map names to numbers, as in {{"Y": 0.5}}, not {fixed!r:.60}')
    for name, value in fixed.items():
        if name not in names:
            raise unknown_name(f"parameter of {model.__name__}", name, names)
        if np.ndim(number := as_floats(name, value)) or not math.isfinite(number):
            raise InputError(f"{name} must be fixed at one finite number, not {value!r:.60}")
    if len(fixed) == len(names):
        raise InputError(f"{model.__name__} has no parameters to fit{': all are fixed' if fixed else ''}")
    return FreeParameters(
        model, tuple((name, as_floats(name, fixed[name])) for name in names if name in fixed)
    )
