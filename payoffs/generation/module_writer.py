"""Whole evaluator modules: one that stands alone, and those of `generated/`, which share what they can."""

import shlex
import textwrap
from collections.abc import Mapping, Sequence

from mellin.codegen import source
from payoffs.catalogue import MARKET
from payoffs.claims import AnyClaim, Claim, title_of
from payoffs.derivation.display.formula_text import plain_text
from payoffs.derivation.formula.assembly import one_asset_formula
from payoffs.derivation.formula.part_formula import PartFormula
from payoffs.derivation.notation import Notation
from payoffs.generation.contract_code import contract_of, highest_log, keywords_of
from payoffs.generation.formula_code import Callee, callees_of, formula_definitions, series_definitions
from payoffs.generation.law.law_code import law_of, sides_of
from payoffs.generation.price_printer import Definitions, imports
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.models import COMMAND_NAMES, Model
from payoffs.models.base import parameter_names
from payoffs.models.joint import GeometricAverage, parameter_holder
from payoffs.models.symbolic import symbolic

_GENERATE = "mellin generate"
AS_PRINTED = (
    'With method="formula" the first two compute exactly what is printed above, and refuse outside its '
    "conditions."
)
_BY_RECURRENCE = (
    "Otherwise they take a faster form of it: a recurrence in powers of k, which also covers resonances and "
    "any values of the payoff's parameters, or where that falls short an integral along a contour."
)
_BY_CONTOUR = "Otherwise they integrate along a contour, which is faster and holds for all parameters."
_BY_BENDING = "They compute the integral on a contour that is bent to pass through its saddle point."
EXPORTS = "price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks"
_EVALUATOR = Definitions(
    (f"EVALUATOR = Evaluator(LAW, CONTRACT, FORMULA)\n{EXPORTS}",), frozenset({"Evaluator"})
)


def orders_for(payoffs: Sequence[Payoff]) -> int:
    """How many derivatives of the cumulant these need. Most need the same, and so share compiled code."""
    return max([1, *map(highest_log, payoffs)])


def formula_parts(layout: PartFormula, ending: str = "") -> list[Definitions]:
    """A formula, after the series that it calls."""
    callees = callees_of(layout, ending).items()
    series = (series_definitions(callee, name, layout.notation) for callee, name in callees)
    return [*series, formula_definitions(layout, ending)]


def standalone_module(claim: Claim) -> str:
    """A module that needs only the runtime."""
    formula, law = (
        formula_parts(one_asset_formula(claim.payoff, claim.model)),
        law_of(claim.model, orders_for([claim.payoff])),
    )
    return module(_header(claim, command_of(claim)), _arranged(claim, formula, [law]))


def model_package(model: type[Model], payoffs: Sequence[Payoff]) -> dict[str, str]:
    """The files of one model in `generated/`, by name. Each series that its payoffs call is written once."""
    layouts = [one_asset_formula(payoff, model) for payoff in payoffs]
    callees = dict.fromkeys(callee for layout in layouts for callee in callees_of(layout))
    numbers = {block: number for number, block in enumerate(dict.fromkeys(c.block for c in callees), start=1)}
    shared = {callee: callee.name(f"series_{numbers[callee.block]}") for callee in callees}
    return {
        "__init__.py": source.header(f"The evaluators of {model.__name__}.", "", _GENERATE) + "\n",
        "_law.py": _shared_law(model, orders_for(payoffs)),
        **({"_series.py": _shared_series(model, shared)} if shared else {}),
        **{f"{payoff.name}.py": _built_in(Claim(payoff, model), shared) for payoff in payoffs},
    }


def module(head: str, parts: Sequence[Definitions], siblings: Sequence[str] = ()) -> str:
    """The source of these definitions. `siblings` are imports from the other files of a package."""
    used = set().union(*(part.used for part in parts)) - {"cumulant"}
    statements = [*imports(used), "\n".join(["", *siblings])]
    return source.module(head, statements, [block for part in parts for block in part.blocks])


def _arranged(claim: Claim, formula: list[Definitions], law: list[Definitions]) -> list[Definitions]:
    """The formula comes first, unless it is only a note that there is no series."""
    others = [*law, contract_of(claim.payoff)]
    is_note = one_asset_formula(claim.payoff, claim.model).no_series
    return [*others, *formula, _EVALUATOR] if is_note else [*formula, *others, _EVALUATOR]


def _built_in(claim: Claim, shared: Mapping[Callee, str]) -> str:
    layout = one_asset_formula(claim.payoff, claim.model)
    formula = formula_definitions(layout)
    siblings = [
        source.imports("._law", {"LAW"} | formula.used & {"cumulant"}),
        *sorted(
            f"from ._series import {shared[callee]} as {name}" for callee, name in callees_of(layout).items()
        ),
    ]
    return module(_header(claim, _GENERATE), _arranged(claim, [formula], []), siblings)


def _shared_law(model: type[Model], orders: int) -> str:
    summary = "Its cumulant, and the recurrences that are the faster form of its series, if it has any."
    return module(source.header(f"The law of {model.__name__}.", summary, _GENERATE), [law_of(model, orders)])


def _shared_series(model: type[Model], names: Mapping[Callee, str]) -> str:
    summary = "Each payoff's module shows its formula in its header, and calls these."
    head, notation = (
        source.header(f"The series of {model.__name__}.", summary, _GENERATE),
        Notation((), symbolic(model)),
    )
    return module(head, [series_definitions(callee, name, notation) for callee, name in names.items()])


def _header(claim: Claim, regenerate: str) -> str:
    keywords = ", ".join([*MARKET, *parameter_names(claim.model), *keywords_of(claim.payoff).values()])
    layout = one_asset_formula(claim.payoff, claim.model)
    faster = _BY_RECURRENCE if any(sides_of(claim.model)) else _BY_CONTOUR
    methods = _BY_BENDING if layout.no_series else f"{AS_PRINTED} {faster}"
    usage = f"`price`, `evaluate` and `greeks` take {keywords}, and optionally digits and method. {methods}"
    return source.header(title_of(claim), f"{plain_text(layout)}\n\n{textwrap.fill(usage, 110)}", regenerate)


def command_of(claim: AnyClaim) -> str:
    """The command that writes the module of a claim."""
    model = parameter_holder(claim.model)
    name = COMMAND_NAMES.get(model, f"MODEL.py:{model.__name__}")
    if isinstance(claim.model, GeometricAverage):
        name += f" --average {claim.model.fixings or 'continuous'}"
    typed = shlex.quote(claim.payoff.name or as_typed(claim.payoff.expression))
    return f"mellin derive {typed} --model {name} --out FILE.py"
