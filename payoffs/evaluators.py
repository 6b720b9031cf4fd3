"""Finding the evaluator of a payoff under a model: in `generated/`, or by generating it in memory."""

from functools import lru_cache
from importlib import import_module
from typing import Any

from mellin.runtime.errors import InputError
from mellin.runtime.precision import turn
from mellin.runtime.pricing import Evaluator
from payoffs.catalogue import PAYOFFS
from payoffs.models import MODEL_NAMES, Model
from payoffs.models.base import names_of


def evaluator_for(payoff: Any, model: type[Model]) -> Evaluator:
    """The evaluator of a name, a typed line, a SymPy expression or a derived formula."""
    if type(payoff) is not str:
        payoff = _unwrapped(payoff, model)
    return _find(payoff, model)


def _unwrapped(payoff: Any, model: type[Model]) -> Any:
    from payoffs.derivation.formula import Formula
    from payoffs.language.reading import read_payoff

    if isinstance(payoff, Formula):
        if payoff.model is not model:
            raise InputError(f"the formula was derived for {payoff.model.__name__}, not for {model.__name__}")
        payoff = payoff.payoff
    else:
        with turn:
            payoff = read_payoff(payoff)
    return payoff.name or payoff


@lru_cache(maxsize=512)
def _find(payoff: Any, model: type[Model]) -> Evaluator:
    if payoff in PAYOFFS and model in MODEL_NAMES:
        return _stored(f"generated.{MODEL_NAMES[model]}.{payoff}")
    from payoffs.derivation.formula import Formula
    from payoffs.generation.modules import bare
    from payoffs.language.names import check_names
    from payoffs.language.reading import read_payoff
    from payoffs.real_powers import with_series

    with turn:
        payoff = read_payoff(payoff)
        check_names(payoff, names_of(model))
        evaluator = from_source(bare(payoff, model))
    return with_series(evaluator, Formula(payoff, model)) if payoff.log_powers else evaluator


def _stored(name: str) -> Evaluator:
    try:
        evaluator: Evaluator = import_module(name).EVALUATOR
    except ModuleNotFoundError as error:
        if not name.startswith(str(error.name)):
            raise
        raise InputError(f"the evaluator {name} is missing: run `mellin generate`") from None
    return evaluator


def from_source(source: str) -> Evaluator:
    """Run the source of a module that the generator has just written."""
    namespace: dict[str, Any] = {"__name__": __name__}
    exec(compile(source, "<evaluator>", "exec"), namespace)
    evaluator: Evaluator = namespace["EVALUATOR"]
    return evaluator
