"""When a call waits for the compiler, and where its work is kept."""

import os
import subprocess
import sys

import pytest

from generated.black_scholes._law import LAW
from generated.black_scholes.european_call import price
from mellin.runtime.pricing import compiled, kernel_cache, kernels


@pytest.fixture
def waits(monkeypatch):
    """The waits that are begun, where nothing is cached and the compiler gives nothing."""
    begun = []
    monkeypatch.delenv("MELLIN_COMPILE")
    monkeypatch.setattr(
        kernels, "_obtained", lambda law, may_compile: begun.append("compile" if may_compile else "load")
    )
    return begun


def test_thousands_of_single_prices_do_not_wait_for_the_compiler(waits):
    account = kernels.Kernels(LAW)
    for _ in range(2_000):
        account.choose(1, False, 1)
    assert waits == []
    for _ in range(60_000):
        account.choose(1, False, 1)
    assert waits == ["load"]
    for _ in range(60_000):
        account.choose(1, False, 1)
    assert waits == ["load", "compile"]


@pytest.mark.parametrize(
    ("count", "expected"), [(10**4, []), (10**5, ["load"]), (10**7, ["load", "compile"])]
)
def test_one_call_waits_only_if_it_ends_sooner_for_that(waits, count, expected):
    kernels.Kernels(LAW).choose(count, True, 1)
    assert waits == expected


def test_options_that_need_no_kernel_are_no_reason_to_wait(monkeypatch):
    counts, market = [], {"spot": 100, "sigma": 0.2}
    monkeypatch.setattr(
        kernels.Kernels, "choose", lambda self, count, *_: counts.append(count) or self.by_numpy
    )
    price(strike=[90, 100, float("nan")] * 3000, maturity=[[0], [1]], **market)
    with pytest.raises(ValueError, match="strike >= 0"):
        price(strike=[90] * 9000 + [-1], maturity=1, **market)
    price(strike=90, maturity=1, method="formula", **market)
    assert counts == [6000, 0]


@pytest.mark.parametrize(("wish", "count", "expected"), [("1", 1, ["load", "compile"]), ("0", 10**9, [])])
def test_the_environment_decides(waits, monkeypatch, wish, count, expected):
    monkeypatch.setenv("MELLIN_COMPILE", wish)
    kernels.Kernels(LAW).choose(count, True, 1)
    assert waits == expected


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_is_told(terminal, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(kernel_cache, "new_entry", lambda digest: None)
    monkeypatch.setattr(compiled, "_entry_point", lambda *_: None)
    compiled.compile_kernel(LAW, "digest")
    assert ("compiling this model" in capsys.readouterr().err) == terminal


PROGRAM = """
import os, sys, numpy, payoffs
from mellin.runtime.pricing import compiled, kernels
kernels.Kernels.by_numpy = None
honest = compiled.compile_kernel
def announced(*arguments):
    print("compiled", flush=True)
    return os._exit(0) if "--only-start" in sys.argv else honest(*arguments)
compiled.compile_kernel = announced
for payoff in "cash_or_nothing_call", "max(S - K, 0)^3":
    market = {"spot": 100, "maturity": 1, "K" if "K" in payoff else "strike": 100}
    print(round(payoffs.price(payoff, payoffs.Merton(0.2, 0, -0.1, 0.15), **market), 6))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there does a variable name the user's cache folder")
@pytest.mark.parametrize("to_the_end", [False, pytest.param(True, marks=pytest.mark.sweep)])
def test_the_cache_is_the_users_and_survives_damage(tmp_path, to_the_end):
    def printed(*flags):
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "MELLIN_COMPILE": "1"}
        command = [sys.executable, "-c", PROGRAM, *flags]
        return subprocess.check_output(command, env=environment, text=True).split()

    # N(-0.1), since there are no jumps. A payoff with more poles needs no kernel of its own.
    first, digital, cubed = printed()
    assert (first, digital) == ("compiled", "0.460172")
    assert printed() == [digital, cubed]
    (data,) = (tmp_path / "mellin").rglob("*.nbc")
    data.write_bytes(data.read_bytes()[:1000])
    if to_the_end:
        assert printed() == ["compiled", digital, cubed]
    else:
        assert printed("--only-start") == ["compiled"]
