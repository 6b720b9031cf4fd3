"""A payoff under a model: checks the inputs, and takes each option to the first method that delivers."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np

from mellin.runtime.errors import AccuracyError, InputError, unknown_name
from mellin.runtime.functions import Number
from mellin.runtime.precision import checked_digits, exact, working
from mellin.runtime.pricing import inputs as reading
from mellin.runtime.pricing.arrays import take
from mellin.runtime.pricing.floats import Kernel, Kernels
from mellin.runtime.pricing.greeks import FIXED, Greeks
from mellin.runtime.pricing.market import rows_of
from mellin.runtime.pricing.policy import AUTOMATIC, CONTOUR, METHODS, PAYOFF, RESCUE, SERIES, UNRESOLVED
from mellin.runtime.pricing.precise import Answer, Option, Request
from mellin.runtime.pricing.records import Contract, Law
from mellin.runtime.result import Result

MARKET = ("spot", "maturity", "rate", "dividend")
CHUNK = 8192
"""Options per piece of work, which bounds the working memory."""

_NAMES = np.array(METHODS, object)


class Table(NamedTuple):
    """A line for each option and a column for each output."""

    values: Any
    errors: Any
    methods: Any

    def lines(self, chosen: slice) -> "Table":
        return Table(self.values[chosen], self.errors[chosen], self.methods[chosen])


class Evaluator:
    """Prices by keyword: spot, maturity, rate, dividend, and the parameters of the model and the payoff.

    Every number broadcasts. Without `digits` the result is float64, right to a relative 1e-10; with it,
    mpmath numbers that are right to that many digits. `method` forces "series" or "contour".
    """

    def __init__(self, law: Law, contract: Contract) -> None:
        self._law, self._contract = law, contract
        self._names = (*MARKET, *law.parameters, *contract.parameters)
        self._defaults = {"rate": 0.0, "dividend": 0.0, **law.defaults}
        self._split = len(MARKET) + len(law.parameters)
        self._conditions = ("spot > 0", "maturity >= 0", *law.conditions, *contract.conditions)

    def price(self, /, *, digits: int | None = None, method: str | None = None, **arguments: Any) -> Any:
        """The price."""
        table, shape, _ = self._run(arguments, digits, _code_of(method), 1)
        return _shaped(table.values[:, 0], shape)

    def evaluate(self, /, *, digits: int | None = None, method: str | None = None, **arguments: Any) -> Result:
        """The price with its error and the method that gave it."""
        table, shape, _ = self._run(arguments, digits, _code_of(method), 1)
        columns = table.values[:, 0], table.errors[:, 0], _NAMES[table.methods]
        return Result(*(_shaped(column, shape) for column in columns))

    def greeks(self, /, *, digits: int | None = None, **arguments: Any) -> Mapping[str, Any]:
        """The price and its derivatives. One that is infinite is returned as infinity."""
        table, shape, spot = self._run(arguments, digits, CONTOUR, FIXED + len(self._law.parameters))
        outputs = [_shaped(column, shape) for column in table.values.T]
        if digits is None:
            with np.errstate(all="ignore"):
                return Greeks(self._law.parameters, outputs, lambda x: x / spot)
        with working(digits + 5) as mp:
            divide = np.frompyfunc(lambda x, s: mpmath.mp.make_mpf((mp.mpf(x) / mp.convert(s))._mpf_), 2, 1)
            return Greeks(self._law.parameters, outputs, lambda x: divide(x, spot))

    @cached_property
    def _kernels(self) -> Kernels:
        return Kernels(self._law)

    def _run(
        self, arguments: Mapping[str, Any], digits: int | None, method: int | None, outputs: int
    ) -> tuple[Table, tuple[int, ...], Any]:
        read = reading.as_floats if digits is None else reading.as_exact
        inputs = list(map(read, self._names, reading.in_order(arguments, self._names, self._defaults)))
        shape = reading.common_shape(self._names, inputs)
        if digits is None:
            table = self._in_floats(inputs, shape, Request(15, method, outputs, RESCUE, coarse=outputs > 1))
        else:
            table = self._to_digits(inputs, shape, Request(checked_digits(digits), method, outputs, AUTOMATIC))
        return table, shape, inputs[0]

    def _holds(self, inputs: Sequence[Number]) -> tuple[Any, ...]:
        """Whether each condition holds."""
        model, payoff = tuple(inputs[len(MARKET) : self._split]), inputs[self._split :]
        return inputs[0] > 0, inputs[1] >= 0, *self._law.domain(model), *self._contract.domain(*payoff)

    def _refusal(self, inputs: Sequence[Any], outputs: int) -> str | None:
        """What is wrong with one option, none of whose inputs is NaN."""
        for name, value in zip(self._names, inputs, strict=True):
            if abs(value) == math.inf:
                return f"{name} must be finite"
        for condition, holds in zip(self._conditions, self._holds(inputs), strict=True):
            if not holds:
                return reading.violation(condition, self._names, inputs)
        return "the Greeks need maturity > 0" if outputs > 1 and inputs[1] == 0 else None

    def _exactly(self, inputs: Sequence[Fraction], request: Request, index: int, shape: tuple[int, ...]) -> Answer:
        try:
            with np.errstate(all="ignore"):
                reason = self._refusal([np.float64(reading.nearest_float(x)) for x in inputs], request.outputs)
            if reason:
                raise InputError(reason)
            return Option(self._law, self._contract, inputs).solve(request)
        except (InputError, AccuracyError) as error:
            raise type(error)(f"{error}{reading.place(index, shape)}") from None

    def _to_digits(self, inputs: Sequence[Any], shape: tuple[int, ...], request: Request) -> Table:
        count = math.prod(shape)
        blank = np.full((count, request.outputs), mpmath.nan, object)
        table = Table(blank, blank.copy(), np.full(count, UNRESOLVED, np.int8))
        for i, option in enumerate(zip(*(np.broadcast_to(x, shape).flat for x in inputs), strict=True)):
            if all(x == x for x in option):
                table.values[i], table.errors[i], table.methods[i] = self._exactly(option, request, i, shape)
        return table

    def _in_floats(self, inputs: Sequence[Number], shape: tuple[int, ...], request: Request) -> Table:
        count = math.prod(shape)
        size = (count, request.outputs)
        table = Table(np.empty(size), np.empty(size), np.empty(count, np.int8))
        kernel = self._kernels.choose(count)
        if 0 < count <= CHUNK:
            self._chunk(kernel, [_flat(x, shape, 0, count) for x in inputs], table, request, 0, shape)
            return table

        def work(start: int) -> None:
            part = [_flat(x, shape, start, start + CHUNK) for x in inputs]
            self._chunk(kernel, part, table.lines(slice(start, start + CHUNK)), request, start, shape)

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            try:
                list(pool.map(work, range(0, count, CHUNK)))
            finally:
                pool.shutdown(cancel_futures=True)
        return table

    def _chunk(
        self, kernel: Kernel, inputs: list[Number], table: Table, request: Request, start: int, shape: tuple[int, ...]
    ) -> None:
        with np.errstate(all="ignore"):
            if self._all_ordinary(inputs):
                unresolved = self._ordinary(kernel, inputs, table, request)
            else:
                unresolved = self._mixed(kernel, inputs, table, request, start, shape)
        for i in self._indices(table, inputs) if unresolved else ():
            option = [exact("", x) for x in take(inputs, i)]
            values, errors, table.methods[i] = self._exactly(option, request, start + i, shape)
            table.values[i] = [float(value) for value in values]
            table.errors[i] = np.array(errors, float) + np.spacing(abs(np.nan_to_num(table.values[i], posinf=0, neginf=0)))

    @staticmethod
    def _indices(table: Table, inputs: Sequence[Number]) -> Iterator[int]:
        return iter(np.flatnonzero((table.methods == UNRESOLVED) & ~np.isnan(sum(x * 0 for x in inputs))).tolist())

    def _is_ordinary(self, inputs: Sequence[Number]) -> Any:
        ordinary = (inputs[1] > 0) & (abs(sum(inputs)) < math.inf)
        for holds in self._holds(inputs):
            if holds is not True:
                ordinary = ordinary & holds
        return ordinary

    def _all_ordinary(self, inputs: Sequence[Number]) -> bool:
        try:
            ordinary = self._is_ordinary(inputs)
        except ArithmeticError:
            return False
        return ordinary is True or bool(np.all(ordinary))

    def _ordinary(self, kernel: Kernel, inputs: Sequence[Number], table: Table, request: Request) -> int:
        payoff = [np.float64(x) if type(x) is float else x for x in inputs[self._split :]]
        rows = rows_of(inputs, self._split - len(MARKET), self._contract.terms(*payoff))
        return kernel(*rows, *table, request.method != CONTOUR, request.method != SERIES)

    def _mixed(
        self, kernel: Kernel, inputs: list[Number], table: Table, request: Request, start: int, shape: tuple[int, ...]
    ) -> int:
        """Some options are invalid, have a NaN among their inputs or are at maturity."""
        table.values[:], table.errors[:], table.methods[:] = math.nan, math.nan, UNRESOLVED
        full = np.broadcast_arrays(*inputs, table.methods)[:-1]
        known = ~np.isnan(full).any(0)
        valid = np.isfinite(full).all(0) & np.all(np.broadcast_arrays(*self._holds(full)), 0)
        expired = valid & (full[1] == 0)
        for i in np.flatnonzero(known & ~valid | expired & (request.outputs > 1))[:1]:
            raise InputError(f"{self._refusal(take(full, i), request.outputs)}{reading.place(start + i, shape)}")
        paid = self._contract.pays(*take([full[0], *full[self._split :]], expired))
        table.values[expired, 0], table.methods[expired] = paid, PAYOFF
        table.errors[expired, 0] = 4 * np.spacing(abs(np.float64(paid)))
        if not (live := valid & ~expired).any():
            return 0
        part = Table(*(column[live] for column in table))
        unresolved = self._ordinary(kernel, take(inputs, live), part, request)
        table.values[live], table.errors[live], table.methods[live] = part
        return unresolved


def _code_of(method: str | None) -> int | None:
    if method is None:
        return None
    if method not in METHODS[:2]:
        raise unknown_name("method", method, METHODS[:2])
    return METHODS.index(method)


def _flat(value: Number, shape: tuple[int, ...], start: int, stop: int) -> Number:
    """A stretch of a broadcast array, without building the whole of it."""
    if type(value) is float:
        return value
    if value.size == 1:
        return value.item()
    if len(shape) == 1:
        return value[start:stop]
    return np.broadcast_to(value, shape).flat[start:stop]


def _shaped(column: Any, shape: tuple[int, ...]) -> Any:
    return column.reshape(shape) if shape else column.item()
