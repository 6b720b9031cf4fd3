"""Whole evaluator modules: one that stands alone, and those of `generated/`, which share what they can."""

import shlex
import textwrap
from collections.abc import Mapping, Sequence

from mellin.codegen import source
from payoffs.claims import AnyClaim, Claim, title_of
from payoffs.derivation.display.formula_text import formula_text
from payoffs.derivation.formula.assembly import one_asset_formula, parts_of
from payoffs.derivation.notation import Notation
from payoffs.derivation.underlying import one_asset
from payoffs.generation.claim_code import ClaimCode, claim_code
from payoffs.generation.contract_code import cumulant_orders
from payoffs.generation.formula_code import (
    CalledSeries,
    called_series,
    formula_definitions,
    formula_with_series,
    series_definitions,
)
from payoffs.generation.law.law_code import law_definitions
from payoffs.generation.price_printer import Definitions, runtime_imports
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.models import COMMAND_NAMES, Model
from payoffs.models.joint import GeometricAverage, parameter_holder

_GENERATE = "mellin generate"
"""The command that writes `generated/`, which each header there names."""


def module_source(definitions: Sequence[Definitions], header: str = "", siblings: Sequence[str] = ()) -> str:
    """A module of these definitions. `siblings` are its imports from other files of its package."""
    # A formula that calls `cumulant` gets it from the law, and not from the runtime.
    used = set().union(*(piece.used for piece in definitions)) - {"cumulant"}
    imports = [*runtime_imports(used), "\n".join(["", *siblings])]
    return source.module(header, imports, [text for piece in definitions for text in piece.sources])


def standalone_module(claim: AnyClaim) -> str:
    """The module of a claim, which needs only the runtime."""
    code = claim_code(claim)
    parts = zip(parts_of(claim), code.suffixes, strict=True)
    formulas = [piece for part, suffix in parts for piece in formula_with_series(part, suffix)]
    return _claim_module(code, formulas, [law_definitions(code.model, code.orders)], _command_for(claim))


def model_package(model: type[Model], payoffs: Sequence[Payoff]) -> dict[str, str]:
    """The files of one model in `generated/`, by name. Each series that its payoffs call is written once."""
    called = dict.fromkeys(x for payoff in payoffs for x in called_series(one_asset_formula(payoff, model)))
    numbers = {block: n for n, block in enumerate(dict.fromkeys(series.block for series in called), start=1)}
    names = {series: series.name(f"series_{numbers[series.block]}") for series in called}
    return {
        "__init__.py": source.header(f"The evaluators of {model.__name__}.", "", _GENERATE) + "\n",
        "_law.py": _law_module(model, cumulant_orders(payoffs)),
        **({"_series.py": _series_module(model, names)} if names else {}),
        **{f"{payoff.name}.py": _built_in_module(Claim(payoff, model), names) for payoff in payoffs},
    }


def _law_module(model: type[Model], orders: int) -> str:
    summary = "Its cumulant, and the recurrences that are the faster form of its series, if it has any."
    header = source.header(f"The law of {model.__name__}.", summary, _GENERATE)
    return module_source([law_definitions(model, orders)], header)


def _series_module(model: type[Model], names: Mapping[CalledSeries, str]) -> str:
    summary = "Each payoff's module shows its formula in its header, and calls these."
    header = source.header(f"The series of {model.__name__}.", summary, _GENERATE)
    notation = Notation((), one_asset(model))
    return module_source([series_definitions(x, name, notation) for x, name in names.items()], header)


def _built_in_module(claim: Claim, shared_names: Mapping[CalledSeries, str]) -> str:
    """A module that imports its law and its series from the files beside it."""
    part = one_asset_formula(claim.payoff, claim.model)
    formula = formula_definitions(part)
    series = (f"from ._series import {shared_names[x]} as {name}" for x, name in called_series(part).items())
    siblings = [source.imports("._law", {"LAW"} | formula.used & {"cumulant"}), *sorted(series)]
    return _claim_module(claim_code(claim), [formula], [], _GENERATE, siblings)


def _claim_module(
    code: ClaimCode,
    formulas: Sequence[Definitions],
    law: Sequence[Definitions],
    command: str,
    siblings: Sequence[str] = (),
) -> str:
    """The header shows the formula, the keywords and the `command` that writes the module."""
    keywords = ", ".join(code.keywords)
    usage = f"`price`, `evaluate` and `greeks` take {keywords}, and optionally digits and method."
    usage = textwrap.fill(f"{usage} {code.methods_in_words}", source.LINE_LENGTH)
    header = source.header(title_of(code.claim), f"{formula_text(parts_of(code.claim))}\n\n{usage}", command)
    others = [*law, *code.payoff]
    body = [*formulas, *others] if code.formula_comes_first else [*others, *formulas]
    return module_source([*body, code.evaluator], header, siblings)


def _command_for(claim: AnyClaim) -> str:
    model = parameter_holder(claim.model)
    name = COMMAND_NAMES.get(model, f"MODEL.py:{model.__name__}")
    if isinstance(claim.model, GeometricAverage):
        name += f" --average {claim.model.fixings or 'continuous'}"
    typed = shlex.quote(claim.payoff.name or as_typed(claim.payoff.expression))
    return f"mellin derive {typed} --model {name} --out FILE.py"
