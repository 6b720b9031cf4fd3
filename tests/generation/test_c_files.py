"""The C file of a formula: its interface, how it compiles, and what it refuses."""

import math
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import pytest
import sympy
from c_files import compiled, in_c
from heston_forms import Heston

import payoffs
from mellin import InputError
from payoffs import derive
from payoffs.cli import main
from payoffs.models import MODELS
from payoffs.verification.pricers.c_pricer import CPricer

ROOT = Path(__file__).parents[2]
CAPPED, CAPPED_VALUE = "min(max(S - K, 0), C)", 6.26451244240703724
VG = payoffs.VarianceGamma(0.12, 0.2, -0.14)
STRICT = "-Wall", "-Wextra", "-pedantic", "-Werror", "-Wvla", "-Wshadow"
AS_C, AS_CPP = ("gcc", "-std=c99", *STRICT), ("g++", "-std=c++11", "-x", "c++", *STRICT)


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def check_compiles(source, folder):
    (folder / "a.c").write_text(source, "utf-8")
    run(folder, *AS_C, "-O2", "-c", "a.c")
    run(folder, *AS_CPP, "-O1", "-c", "a.c")


@pytest.mark.parametrize(
    ("payoff", "model", "greek"),
    [
        (CAPPED, "vg", "value"),
        *(pytest.param("european_put", model, "value", marks=pytest.mark.slow) for model in MODELS),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("european_call", "cgmy", "d_Y"),
                ("log_call", "merton", "d_maturity"),
                ("power_call", "fmls", "gamma"),
                ("S * log(S/K)^3 * (L < S < U)", "nig", "value"),
                ("max(log(K/S), 0)^q", "kou", "value"),
                ("max(S + K/S - c, 0)", "black_scholes", "value"),
                ("S^2", "vg", "value"),
                ("0", "vg", "value"),
                ("european_call", Heston, "value"),
                ("european_call", Heston, "d_maturity"),
            ]
        ),
    ],
)
def test_it_compiles_as_c_and_as_cpp_without_a_warning(payoff, model, greek, tmp_path):
    check_compiles(derive(payoff, model).greek(greek).to_c("a"), tmp_path)


def test_the_interface_and_the_length():
    source = derive(CAPPED, "vg").to_c("capped")
    assert source.startswith("/* Written by mellin; do not edit. C format 1.\n")
    assert (
        "typedef struct { double spot, maturity, rate, dividend, K, C, sigma, nu, theta; } capped_market;"
        in source
    )
    assert f"Regenerate with: mellin derive '{CAPPED}' --model vg --out capped.c" in source
    assert set(re.findall("#include <(.*)>", source)) == {"stddef.h", "float.h", "math.h"}
    assert "dividend, strike, trigger, sigma;" in derive("gap_call", "black_scholes").to_c()
    assert derive("european_call", "vg").to_c().count("\n") < 800


@pytest.mark.slow
def test_it_exports_one_function_and_has_no_state(tmp_path):
    (tmp_path / "a.c").write_text(derive(CAPPED, "vg").to_c("a"), "utf-8")
    run(tmp_path, *AS_C, "-c", "a.c")
    symbols = [line.split()[-2:] for line in run(tmp_path, "nm", "a.o").splitlines()]
    assert [name for kind, name in symbols if kind not in "trU"] == ["a_prices"]
    assert not {"malloc", "calloc", "lgamma"} & {name for _, name in symbols}


def test_a_stored_file_of_format_1_still_runs():
    pricer = CPricer((ROOT / "tests/data/stored/c_format_1.c.txt").read_text("utf-8"))
    assert pricer.prices([100, 0.1, 0.1, 0, 95, 20, 0.12, 0.2, -0.14]).values == pytest.approx(
        CAPPED_VALUE, 1e-10
    )


@pytest.mark.slow
def test_the_program_of_the_manual(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "c.md").read_text("utf-8")
    (program,), (commands,) = (re.findall(rf"^```{x}\n(.*?)^```", page, re.M | re.S) for x in ("cpp", "sh"))
    assert program.count("\n") <= 10
    (tmp_path / "main.cpp").write_text(program, "utf-8")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    assert float(run(tmp_path, "bash", "-ec", commands).split()[-1]) == pytest.approx(CAPPED_VALUE, 1e-10)


HARD_MARKETS = """
#define MELLIN_DECLARATIONS_ONLY
#include "one.c"
#include "two.c"
#include <math.h>
#include <stdio.h>
#include <string.h>

static const double odd[] = {0, -1, 1e-300, 1e-9, 0.5, 3, 20, 365, 1e9, 1e300, INFINITY, NAN};

/* Each pair of fields takes each pair of odd values, and the markets come in runs of three strikes. */
#define TRY(name, ...) { \\
    const double ordinary[] = {__VA_ARGS__}; \\
    const size_t count = sizeof ordinary/sizeof *ordinary; \\
    for (size_t i = 0; i < count; i++) for (size_t j = 0; j <= i; j++) for (int a = 0; a < 144; a += 5) { \\
        name##_market markets[3]; \\
        double fields[16], values[3]; \\
        memcpy(fields, ordinary, sizeof ordinary); \\
        fields[i] = odd[a % 12], fields[j] = odd[a/12]; \\
        for (int n = 0; n < 3; n++) memcpy(&markets[n], fields, sizeof ordinary), fields[4] *= 1.05; \\
        answered += 3 - name##_prices(3, markets, values, NULL); \\
    } \\
}

int main(void) {
    size_t answered = one_prices(0, NULL, NULL, NULL);
    TRY(one, 100, 0.37, 0.03, 0.01, 95, 20, 0.12, 0.2, -0.14)
    TRY(two, 100, 0.37, 0.03, 0.01, 95, %s)
    printf("%%d\\n", (int)answered);
}
"""


@pytest.mark.parametrize(
    ("payoff", "model", "greek", "parameters"),
    [
        ("log_put", "nig", "value", "15, -5, 0.5"),
        ("european_call", "fmls", "value", "0.15, 1.5"),
        ("european_call", "cgmy", "d_Y", "1, 5, 10, 0.5"),
    ],
)
@pytest.mark.slow
def test_two_files_link_and_run_clean_under_the_sanitizers(payoff, model, greek, parameters, tmp_path):
    (tmp_path / "one.c").write_text(derive(CAPPED, "vg").to_c("one"), "utf-8")
    (tmp_path / "two.c").write_text(derive(payoff, model).greek(greek).to_c("two"), "utf-8")
    (tmp_path / "main.c").write_text(HARD_MARKETS.replace("a % 12", "a %% 12") % parameters, "utf-8")
    sanitizers = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"
    run(tmp_path, "gcc", "-std=c99", "-O1", *sanitizers, "main.c", "one.c", "two.c", "-lm")
    assert int(run(tmp_path, "./a.out")) > 300


def test_it_refuses_to_be_compiled_without_ieee_arithmetic(tmp_path):
    (tmp_path / "a.c").write_text(derive(CAPPED, "vg").to_c("a"), "utf-8")
    with pytest.raises(AssertionError, match="without -ffast-math"):
        run(tmp_path, "gcc", "-ffast-math", "-c", "a.c")


@pytest.mark.slow
def test_typed_names_cannot_break_the_code(tmp_path):
    names = [
        "int",
        "int_",
        "class",
        "NULL",
        "M_PI",
        "λ",
        "lamda",
        "times",
        "market",
        "exp_of",
        "doubt",
        "IS_GREEK",
    ]
    payoff = f"max(S - ({' + '.join(names)}), 0)"
    source = derive(payoff, "black_scholes").to_c("a")
    assert (
        "int__, int_, class_, NULL_, M_PI_, lamda_, lamda, times, market, exp_of, doubt, IS_GREEK_," in source
    )
    check_compiles(source, tmp_path)
    found = in_c(
        payoff, payoffs.BlackScholes(0.2), spot=78, maturity=1, **{x: i for i, x in enumerate(names, 1)}
    )
    assert found.values == pytest.approx(78 * math.erf(0.1 / 2**0.5), 1e-10)


@pytest.mark.slow
def test_a_models_words_cannot_escape_a_comment(tmp_path):
    hostile = type("Ends*/ #error /* ??/\n\\", (payoffs.BlackScholes,), {})
    check_compiles(derive("european_call", dataclass(frozen=True)(hostile)).to_c("a"), tmp_path)


@dataclass(frozen=True)
class GammaOfZ(payoffs.Model):
    a: Any
    typical: ClassVar = {"a": (3, 6)}

    def domain(self):
        return {"a > 0": self.a > 0}

    def cumulant(self, z):
        return sympy.loggamma(self.a + z) - sympy.loggamma(self.a)

    def strip(self):
        return -self.a, sympy.oo


@pytest.mark.parametrize(
    ("payoff", "model", "prefix", "words"),
    [
        ("log(1 + S/K)", "vg", "a", "for piecewise payoffs"),
        ("max(S1 - S2, 0)", payoffs.BivariateBlackScholes, "a", "one asset at one date"),
        ("european_call", GammaOfZ, "a", "cannot compute the Gamma function of z"),
        ("european_call", "vg", "my-call", "must be a letter followed by"),
        ("european_call", "vg", None, "must be a letter followed by"),
    ],
)
def test_what_is_refused(payoff, model, prefix, words):
    with pytest.raises(InputError, match=words):
        derive(payoff, model).to_c(prefix)


def test_invalid_markets_get_nan_and_are_counted():
    market = {"spot": [100, -1, 100, 100, 100, 100], "maturity": [0.1, 1, -1, 1, 1, 0], "K": 95, "C": 20}
    found = in_c(
        CAPPED, VG, rate=0.1, nu=[0.2, 0.2, 0.2, math.nan, 0.2, 0.2], theta=[-0.14] * 4 + [9, 0], **market
    )
    assert found.values == pytest.approx([CAPPED_VALUE, *[math.nan] * 4, 5], 1e-10, nan_ok=True)
    assert found.refused == 4
    assert list(map(math.isnan, found.errors)) == list(map(math.isnan, found.values))
    assert compiled(CAPPED, type(VG))[0].prices([]).refused == 0


@pytest.mark.slow
def test_the_command_verifies_writes_and_verifies_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write = ["derive", "gap_call", "--model", "black_scholes", "--out", "gap.c"]
    check = ["verify", "gap_call", "--model", "black_scholes", "--pricer", "gap.c", "--jobs", "1"]
    assert main(write) == 0
    assert "passed at a tolerance of 1e-10" in capsys.readouterr().err
    assert main(check) == 0
    assert main([*check, "--greek", "delta"]) == 1
    assert main([*write, "--greek", "delta"]) == 0
    assert main([*check, "--greek", "delta"]) == 0
    capsys.readouterr()
    assert main([check[0], "european_call", *check[2:]]) == 2
    assert "has the fields spot, maturity, rate, dividend, strike, trigger, sigma" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("values[i] = found.re;", "values[i] = found.re*(1 + 1e-9);", "the value is wrong"),
        ("errors[i] = found.error + size(found)*DBL_EPSILON", "errors[i] = 0", "does not cover the truth"),
        ("if (doubt || !is_accurate(found))", "if (1)", "it returned"),
        ("return refused;", "return refused + 1;", "miscounted"),
    ],
)
@pytest.mark.slow
def test_a_wrong_file_is_not_written(right, wrong, words, tmp_path, monkeypatch, capsys):
    source = derive("european_call", "black_scholes").to_c("a")
    assert right in source
    monkeypatch.setattr(payoffs.formula.Formula, "to_c", lambda *_: source.replace(right, wrong))
    assert main(["derive", "european_call", "--model", "black_scholes", "--out", str(tmp_path / "a.c")]) == 1
    assert words in capsys.readouterr().err
    assert not (tmp_path / "a.c").exists()


def test_without_a_compiler_the_file_is_written_and_said_to_be_unverified(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("CC", "no-such-compiler")
    path = str(tmp_path / "a.c")
    assert main(["derive", "european_call", "--model", "black_scholes", "--out", path]) == 0
    assert "NOT VERIFIED" in capsys.readouterr().err
    assert "a_prices" in Path(path).read_text("utf-8")
    assert main(["verify", "european_call", "--model", "black_scholes", "--pricer", path, "--jobs", "1"]) == 2
    assert "no C compiler" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("int main;", "has no `typedef struct"),
        ("typedef struct { double spot; } a_market;", "has no function a_prices"),
        ("typedef struct { double spot; } a_market;\nnonsense", "cannot compile"),
    ],
)
def test_a_file_without_the_interface_is_refused(source, words):
    with pytest.raises(InputError, match=words):
        CPricer(source)
