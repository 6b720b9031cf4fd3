"""TEMPORARY: the old name, until payoffs.generation has switched to `formula_text`."""

from typing import Any

from payoffs.derivation.display.formula_text import formula_text


def joint_text(portions: Any) -> str:
    return formula_text([portion.part for portion in portions])
