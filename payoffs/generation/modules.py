"""Whole evaluator modules: one that stands alone, and those of `generated/`, which share their law."""

import shlex
import textwrap
from collections.abc import Sequence

from mellin.codegen import source
from payoffs.catalogue import MARKET
from payoffs.derivation.formula import derive
from payoffs.generation.contract import contract_of, highest_log, keywords_of
from payoffs.generation.law import Definitions, law_of
from payoffs.generation.printing import imports
from payoffs.language.payoff import Payoff
from payoffs.language.writing import written
from payoffs.models import MODEL_NAMES, MODELS, Model
from payoffs.models.base import names_of

_EVALUATOR = Definitions(
    (
        "EVALUATOR = Evaluator(LAW, CONTRACT)\n"
        "price, evaluate, greeks = EVALUATOR.price, EVALUATOR.evaluate, EVALUATOR.greeks",
    ),
    frozenset({"Evaluator"}),
)


def orders_for(payoffs: Sequence[Payoff]) -> int:
    """How many derivatives of the cumulant these need. Most need the same, and so share compiled code."""
    return max(1, *map(highest_log, payoffs))


def bare(payoff: Payoff, model: type[Model]) -> str:
    """A module that needs only the runtime, without the formula in its header."""
    return _module("", [], law_of(model, orders_for([payoff])), contract_of(payoff), _EVALUATOR)


def standalone(payoff: Payoff, model: type[Model]) -> str:
    """A module that needs only the runtime."""
    return f"{_header(payoff, model, _command(payoff, model))}\n\n{bare(payoff, model)}"


def built_in(payoff: Payoff, model_name: str) -> str:
    """A module of `generated/`."""
    head = _header(payoff, MODELS[model_name], "mellin generate")
    return _module(head, [f"from generated.{model_name}._law import LAW"], contract_of(payoff), _EVALUATOR)


def shared_law(model_name: str, orders: int) -> str:
    """What the evaluators of one model have in common."""
    model = MODELS[model_name]
    summary = "Its cumulant, and the coefficients of the series that all its evaluators sum."
    return _module(
        source.header(f"The law of {model.__name__}.", summary, "mellin generate"), [], law_of(model, orders)
    )


def package(title: str) -> str:
    return source.header(title, "", "mellin generate") + "\n"


def _module(head: str, first_imports: list[str], *parts: Definitions) -> str:
    used = set().union(*(part.used for part in parts))
    return source.module(head, [*first_imports, *imports(used)], [b for part in parts for b in part.blocks])


def _header(payoff: Payoff, model: type[Model], regenerate: str) -> str:
    keywords = ", ".join([*MARKET, *names_of(model), *keywords_of(payoff).values()])
    usage = (
        f"`price`, `evaluate` and `greeks` take {keywords}, and optionally digits and method. They sum the "
        "series above by powers of k, derived anew at a resonance and for any values of the payoff's "
        "parameters, and integrate along a contour where the series cannot meet the tolerance."
    )
    title, formula = str(derive(payoff, model)).split("\n\n", 1)
    return source.header(title, f"{formula}\n\n{textwrap.fill(usage, 110)}", regenerate)


def _command(payoff: Payoff, model: type[Model]) -> str:
    name = MODEL_NAMES.get(model, f"MODEL.py:{model.__name__}")
    typed = shlex.quote(payoff.name or written(payoff.expression))
    return f"mellin derive {typed} --model {name} --out FILE.py"
