"""When a call waits for the compiler, what is compiled, and how the compiled kernels are cached."""

import os
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

from generated.black_scholes._law import LAW
from generated.black_scholes.european_call import price
from generated.meixner._law import LAW as MEIXNER
from generated.vg import european_call as variance_gamma
from generated.vg._law import LAW as VARIANCE_GAMMA
from mellin.runtime import functions as runtime_functions
from mellin.runtime import pricing
from mellin.runtime.arithmetic.numba_primitives import NUMBA_SUBSTITUTES
from mellin.runtime.arithmetic.numpy_primitives import real_if_real
from mellin.runtime.pricing.drivers import compilation, kernel_cache, kernel_choice
from mellin.runtime.pricing.drivers.array_driver import ONE_MARKET_SUBSTITUTES


@pytest.fixture
def waits(monkeypatch):
    """The waits that are begun, where nothing is cached and compiling always fails."""
    begun = []
    monkeypatch.delenv("MELLIN_COMPILE")
    monkeypatch.setattr(
        kernel_choice,
        "_compiled_driver",
        lambda law, may_compile: begun.append("compile" if may_compile else "load"),
    )
    return begun


def test_thousands_of_single_prices_do_not_wait_for_the_compiler(waits):
    kernels = kernel_choice.Kernels(LAW)
    for _ in range(2_000):
        kernels.choose(1, False, 1)
    assert waits == []
    for _ in range(60_000):
        kernels.choose(1, False, 1)
    assert waits == ["load"]
    for _ in range(60_000):
        kernels.choose(1, False, 1)
    assert waits == ["load", "compile"]


@pytest.mark.parametrize(
    ("count", "expected"), [(10**4, []), (10**5, ["load"]), (10**7, ["load", "compile"])]
)
def test_one_call_waits_only_if_it_ends_sooner_for_that(waits, count, expected):
    kernel_choice.Kernels(LAW).choose(count, True, 1)
    assert waits == expected


def test_options_that_need_no_kernel_are_no_reason_to_wait(monkeypatch):
    counts, market = [], {"spot": 100, "sigma": 0.2}
    monkeypatch.setattr(
        kernel_choice.Kernels, "choose", lambda self, count, *_: counts.append(count) or self.by_numpy
    )
    price(strike=[90, 100, float("nan")] * 3000, maturity=[[0], [1]], **market)
    with pytest.raises(ValueError, match="strike >= 0"):
        price(strike=[90] * 9000 + [-1], maturity=1, **market)
    price(strike=90, maturity=1, method="formula", **market)
    assert counts == [6000, 0]


@pytest.mark.parametrize(("setting", "count", "expected"), [("1", 1, ["load", "compile"]), ("0", 10**9, [])])
def test_the_environment_overrides_the_choice(waits, monkeypatch, setting, count, expected):
    monkeypatch.setenv("MELLIN_COMPILE", setting)
    kernel_choice.Kernels(LAW).choose(count, True, 1)
    assert waits == expected


@pytest.mark.parametrize("terminal", [True, False])
def test_compiling_is_announced_only_on_a_terminal(terminal, monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(kernel_cache, "new_entry", lambda digest: None)
    monkeypatch.setattr(compilation, "_entry_point", lambda *_: None)
    compilation.compile_kernel(LAW, "digest")
    assert ("compiling this model" in capsys.readouterr().err) == terminal


def test_the_primitive_that_only_some_cumulants_call_compiles():
    """If it did not, Meixner's kernel would fall back on NumPy unnoticed."""
    compiled = compilation.numba.njit(lambda argument, value: real_if_real(argument, value))
    assert compiled(1.0, 2 + 3j) == 2
    assert compiled(1j, 2 + 3j) == 2 + 3j


def functions_of_kernel(law):
    functions = []
    compilation.link_for_numba(law, lambda function: functions.append(function) or function)
    return functions


def test_each_name_in_the_options_of_the_compiler_is_that_of_one_function():
    counts = Counter(function.__name__ for function in functions_of_kernel(VARIANCE_GAMMA))
    assert {name for name in compilation.INLINED | compilation.REORDERED if counts[name] != 1} == set()


def test_each_substitute_replaces_a_name_that_exists():
    functions = functions_of_kernel(VARIANCE_GAMMA)
    names = {name for function in functions for name in function.__globals__} | {*runtime_functions.__all__}
    assert {*NUMBA_SUBSTITUTES, *ONE_MARKET_SUBSTITUTES} - names - {*pricing.__all__} == set()


@pytest.mark.parametrize("law", [VARIANCE_GAMMA, MEIXNER])
def test_the_digest_covers_every_file_that_a_kernel_is_compiled_from(law):
    """The law's own file is covered by the code of its functions."""
    files = {Path(function.__code__.co_filename) for function in functions_of_kernel(law)}
    assert files - set(kernel_cache.kernel_sources()) == {Path(law.cumulant.__code__.co_filename)}


@pytest.mark.parametrize(
    "change", [{"rows": 9}, {"entire": True}, {"balanced": False}, {"strip": MEIXNER.strip}]
)
def test_the_digest_changes_with_the_law(change):
    assert kernel_cache.digest_of(LAW) == kernel_cache.digest_of(replace(LAW))
    assert kernel_cache.digest_of(LAW) != kernel_cache.digest_of(replace(LAW, **change))


def test_loading_never_compiles(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "user_cache_path", lambda *_, **__: tmp_path)
    entry = kernel_cache.new_entry("digest")
    assert compilation.load_kernel(LAW, "digest", entry) is None
    assert not entry.exists()


PROGRAM = """
import os, sys, numpy, payoffs
from mellin.runtime.pricing.drivers import compilation, kernel_choice
kernel_choice.Kernels.by_numpy = None
original = compilation.compile_kernel
def announced(*arguments):
    print("compiled", flush=True)
    return os._exit(0) if "--only-start" in sys.argv else original(*arguments)
compilation.compile_kernel = announced
for payoff in "cash_or_nothing_call", "max(S - K, 0)^3":
    market = {"spot": 100, "maturity": 1, "K" if "K" in payoff else "strike": 100}
    print(round(payoffs.price(payoff, payoffs.VarianceGamma(0.2, 0.2, -0.02), **market), 6))
"""

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only there does a variable name the cache")


def printed(cache, *flags):
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "MELLIN_COMPILE": "1"}
    command = [sys.executable, "-c", PROGRAM, *flags]
    return subprocess.check_output(command, env=environment, text=True).split()


def damage(cache):
    for data in (cache / "mellin").rglob("*.nbc"):
        data.write_bytes(data.read_bytes()[:1000])


def digital():
    """θ = -σ²/2 makes ω vanish, so that given the Gamma time g the digital is N(θ·sqrt(g)/σ)."""
    chance = stats.gamma(5, scale=0.2).expect(lambda g: stats.norm.cdf(-0.1 * g**0.5))
    return str(round(chance, 6))


@on_linux
@pytest.mark.slow
@pytest.mark.xdist_group("compiled")
def test_another_process_loads_the_cache_unless_it_is_damaged(tmp_path, compiled):
    variance_gamma.price(spot=100, strike=90, maturity=1, sigma=0.2, nu=0.2, theta=-0.1)
    folder = kernel_cache.finished_entry(kernel_cache.digest_of(VARIANCE_GAMMA)).parent
    shutil.copytree(folder, tmp_path / "mellin" / folder.name)
    # A payoff with more poles needs no kernel of its own.
    first, _ = printed(tmp_path)
    assert first == digital()
    damage(tmp_path)
    assert printed(tmp_path, "--only-start") == ["compiled"]


@on_linux
@pytest.mark.sweep
def test_an_empty_or_damaged_cache_is_filled(tmp_path):
    first, *prices = printed(tmp_path)
    assert (first, prices[0]) == ("compiled", digital())
    assert printed(tmp_path) == prices
    damage(tmp_path)
    assert printed(tmp_path) == ["compiled", *prices]
