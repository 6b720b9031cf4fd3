"""Whole evaluator modules: one that stands alone, and those of `generated/`, which share what they can."""

import shlex
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from mellin.codegen import source
from payoffs.catalogue import MARKET
from payoffs.claims import AnyClaim, Claim, market_keywords, title_of
from payoffs.derivation.display.formula_text import formula_text
from payoffs.derivation.formula.assembly import one_asset_formula, parts_of
from payoffs.derivation.formula.statement import statement_of
from payoffs.derivation.notation import Notation
from payoffs.derivation.underlying import one_asset
from payoffs.generation.contract_code import highest_log_power, keywords_of
from payoffs.generation.evaluator_code import evaluator_code
from payoffs.generation.formula_code import (
    CalledSeries,
    called_series,
    formula_definitions,
    formula_with_series,
    series_definitions,
)
from payoffs.generation.law.law_code import law_definitions, series_by_side
from payoffs.generation.price_printer import Definitions, runtime_imports
from payoffs.language.payoff import Payoff
from payoffs.language.payoff_printer import as_typed
from payoffs.models import COMMAND_NAMES, Model
from payoffs.models.base import parameter_names
from payoffs.models.joint import GeometricAverage, parameter_holder

_GENERATE_COMMAND = "mellin generate"

_CALLABLE_COMMENT = "# A call of `formula` runs it at the precision that its series need."
_CALLABLE_FORMULA = Definitions((f"{_CALLABLE_COMMENT}\nformula = EVALUATOR.running(formula)",), frozenset())


def module_source(definitions: Sequence[Definitions], header: str = "", siblings: Sequence[str] = ()) -> str:
    """A module of these definitions. `siblings` are its imports from other files of its package."""
    # A formula that calls `cumulant` gets it from the law, and not from the runtime.
    used = set().union(*(piece.used for piece in definitions)) - {"cumulant"}
    imports = [*runtime_imports(used), "\n".join(["", *siblings])]
    return source.module(header, imports, [text for piece in definitions for text in piece.sources])


def input_keywords(claim: AnyClaim) -> list[str]:
    """The keywords of the evaluator's inputs, in their order."""
    of_model, of_payoff = parameter_names(parameter_holder(claim.model)), keywords_of(claim.payoff).values()
    return [*market_keywords(claim.model), *of_model, *of_payoff]


def standalone_module(claim: AnyClaim) -> str:
    """The module of a claim, which needs only the runtime."""
    code = evaluator_code(claim)
    parts = zip(parts_of(claim), code.suffixes, strict=True)
    formulas = [piece for part, suffix in parts for piece in formula_with_series(part, suffix)]
    others = [law_definitions(code.model, code.most_logs), *code.payoff]
    ending = [code.evaluator, *([_CALLABLE_FORMULA] if isinstance(claim, Claim) else [])]
    return module_source([*formulas, *others, *ending], _header(claim, command_for(claim, "FILE.py")))


def model_package(model: type[Model], payoffs: Sequence[Payoff]) -> dict[str, str]:
    """The files of one model in `generated/`, by name. Each series that its payoffs call is written once."""
    called = dict.fromkeys(
        x for payoff in payoffs for x in called_series(one_asset_formula(Claim(payoff, model)))
    )
    numbers = {block: n for n, block in enumerate(dict.fromkeys(series.block for series in called), start=1)}
    names = {series: series.name(f"series_{numbers[series.block]}") for series in called}
    return {
        "__init__.py": source.header(f"The evaluators of {model.__name__}.", "", _GENERATE_COMMAND) + "\n",
        "_law.py": _law_module(model, highest_log_power(payoffs)),
        **({"_series.py": _series_module(model, names)} if names else {}),
        **{f"{payoff.name}.py": _built_in_module(Claim(payoff, model), names) for payoff in payoffs},
    }


def _law_module(model: type[Model], most_logs: int) -> str:
    summary = (
        "Its cumulant, and the recurrences that are the faster form of its series, if it has any.\n"
        "`Law` describes each function. `Number` stands for any type here, as for `model`, which is a tuple."
    )
    header = source.header(f"The law of {model.__name__}.", summary, _GENERATE_COMMAND)
    return module_source([law_definitions(model, most_logs)], header)


def _series_module(model: type[Model], names: Mapping[CalledSeries, str]) -> str:
    summary = "Each payoff's module shows its formula in its header, and calls these."
    header = source.header(f"The series of {model.__name__}.", summary, _GENERATE_COMMAND)
    notation = Notation((), one_asset(model))
    return module_source([series_definitions(x, name, notation) for x, name in names.items()], header)


def _built_in_module(claim: Claim, shared_names: Mapping[CalledSeries, str]) -> str:
    """A module that imports its law and its series from the files beside it."""
    part = one_asset_formula(claim)
    formula = formula_definitions(part)
    series = (f"from ._series import {shared_names[x]} as {name}" for x, name in called_series(part).items())
    siblings = [source.imports("._law", {"LAW"} | formula.used & {"cumulant"}), *sorted(series)]
    code = evaluator_code(claim)
    body = [formula, *code.payoff, code.evaluator, _CALLABLE_FORMULA]
    return module_source(body, _header(claim, _GENERATE_COMMAND), siblings)


def _header(claim: AnyClaim, command: str) -> str:
    """It shows the formula, the keywords and the `command` that writes the module."""
    keywords = ", ".join(input_keywords(claim))
    greek = claim.greek_name if isinstance(claim, Claim) else ""
    functions = f"`price` and `evaluate` give {greek}. They" if greek else "`price`, `evaluate` and `greeks`"
    usage = f"{functions} take {keywords}, and optionally digits and method."
    usage = textwrap.fill(f"{usage} {_methods_in_words(claim)}", source.LINE_LENGTH)
    return source.header(
        title_of(claim), f"{formula_text(list(map(statement_of, parts_of(claim))))}\n\n{usage}", command
    )


def _is_one_integral(claim: AnyClaim) -> bool:
    return isinstance(claim, Claim) and bool(one_asset_formula(claim).no_series)


def _methods_in_words(claim: AnyClaim) -> str:
    if isinstance(claim, Claim) and claim.greek_name:
        otherwise = "they differentiate under an integral along a contour"
    elif _is_one_integral(claim):
        otherwise = "they take the integral on a contour that is bent to pass through its saddle point"
    elif not isinstance(claim, Claim):
        otherwise = (
            "a part that reduces to one asset is priced as that asset is, and regions of the plane by a "
            "quadrature over the clock and one asset"
        )
    elif any(series_by_side(claim.model)):
        otherwise = (
            "they take a faster form of it: a recurrence in powers of k, which also covers resonances and "
            "any values of the payoff's parameters, or where that falls short an integral along a contour"
        )
    else:
        otherwise = "they integrate along a contour, which is faster and holds for all parameters"
    return (
        'With method="formula" the first two compute exactly what is printed above, and refuse outside its '
        f"conditions. Otherwise {otherwise}."
    )


def command_for(claim: AnyClaim, file: str, typed: str = "") -> str:
    """The command that writes the claim to such a file, with the payoff as `typed` if that is given."""
    model = parameter_holder(claim.model)
    name = COMMAND_NAMES.get(model, f"MODEL.py:{model.__name__}")
    if isinstance(claim.model, GeometricAverage):
        name += f" --average {claim.model.fixings or 'continuous'}"
    typed = shlex.quote(typed or claim.payoff.name or as_typed(claim.payoff.expression))
    return " ".join([f"mellin derive {typed} --model {name}", *_options_for(claim), f"--out {file}"])


def _options_for(claim: AnyClaim) -> Iterator[str]:
    if isinstance(claim, Claim):
        yield from [f"--greek {claim.greek_name}"] if claim.greek_name else []
        yield from (f"--subs {shlex.quote(f'{name}={as_typed(x)}')}" for name, x in claim.case.substitutions)
        for name, value in claim.case.market:
            yield (
                f"--{name} {value}"
                if name in MARKET
                else f"--set {shlex.quote(f'{claim.payoff.keyword(name)}={value}')}"
            )
