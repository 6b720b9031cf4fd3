"""The command, as it is typed."""

import json
import queue
import re
import runpy
import shlex
from contextlib import nullcontext
from importlib import import_module
from types import SimpleNamespace

import mpmath
import pytest

from payoffs.cli import main, output

MARKET = "--spot 100 --maturity 0.1 --rate 0.1 --sigma 0.12 --nu 0.2 --theta -0.14"
CALL = f"price european_call --model vg --strike 90 {MARKET}"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return run


def test_price(run):
    assert float(run(CALL).out) == pytest.approx(10.99370318672905608, 1e-12)
    assert run(f"{CALL} --digits 23").out == "10.993703186729056082419\n"
    assert run(f"{CALL} --rate 10%").out == run(CALL).out
    record = json.loads(run(f"{CALL} --json --greeks").out)
    assert (record["method"], len(record["greeks"])) == ("series", 8)
    assert 0 < record["error"] < 1e-9


def test_typed_payoffs(run):
    capped = run(f'price "min(max(S - K₁, 0), C)" --set K₁=95 --set C=20 {MARKET}').out
    assert float(capped) == pytest.approx(6.26451244240703724, 1e-10)
    assert float(run(f'price "-log(S/K)^2" --set K=100 {MARKET}').out) == pytest.approx(
        -0.00189587815473409578, 1e-10
    )


def test_an_infinite_gamma_is_said_so(run):
    line = (
        "price european_call --spot 1 --strike 1 --maturity 0.05 --sigma 0.2 --nu 0.2 --theta -0.02 --greeks"
    )
    assert "gamma       inf  (infinite" in run(line).out
    assert json.loads(run(f"{line} --json").out)["greeks"]["gamma"] == "inf"


def test_derive(run):
    line = "derive european_call --model symmetric_vg"
    assert "Σ" in run(line).out
    assert r"\sum" in run(f"{line} --latex").out
    steps = run(f"{line} --steps").out.lower()
    assert all(word in steps for word in ("integrand", "polyhedron", "δ", "cone", "famil", "series"))
    assert {"formula", "latex", "conditions"} <= set(json.loads(run(f"{line} --json").out))


def test_out_verifies_and_replaces_only_its_own_files(run, tmp_path):
    line, file = 'derive "(S - K)^+" --model black_scholes --out call.py', tmp_path / "call.py"
    file.write_text("mine")
    assert "--force" in run(line, 2).err
    assert file.read_text() == "mine"
    assert "passed" in run(f"{line} --force").err
    run(line)
    price = runpy.run_path(str(file))["price"]
    assert price(spot=100, K=100, maturity=1, sigma=0.2) == pytest.approx(7.965567455405804, 1e-12)


def test_out_writes_nothing_that_fails_verification(run, tmp_path, monkeypatch):
    from payoffs.formula import Formula

    original = Formula.to_python
    monkeypatch.setattr(
        Formula, "to_python", lambda self: original(self).replace("weights=(0, K)", "weights=(0, 2*K)")
    )
    assert "was not written" in run("derive european_call --model black_scholes --out call.py", 1).err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("option", "note"),
    [
        ("--maturity 365", "for 365 days, write 365/365"),
        ("--rate 5", "for 5%, write 0.05"),
        ("--dividend 2", "for 2%, write 0.02"),
        ("--sigma 20", "for 20%, write 0.2"),
    ],
)
def test_a_likely_wrong_unit_is_noted_and_priced_as_typed(run, option, note):
    line = "price european_put --model black_scholes --spot 100 --strike 100 --maturity 1 --sigma 0.2"
    printed = run(f"{line} {option}")
    assert note in printed.err
    assert 0 <= float(printed.out) <= 100
    assert "note" not in run(line).err


def test_a_slope_of_many_families_is_shown_as_a_symbol(run, tmp_path):
    line = 'series "gamma(s)*gamma(0.3333*s)*x**(-s)" --contour s=1/2 --set x=1/2'
    record = json.loads(run(f"{line} --json --plot poles.png --out slope.py").out)
    assert record["slopes"] == {"a": "3333/10000"}
    # By Parseval's formula the integral is the Mellin convolution of exp(-x) and exp(-x^(1/a))/a.
    expected = mpmath.quad(lambda t: mpmath.exp(-0.5 / t - t ** (1 / 0.3333)) / (0.3333 * t), [0, 1, 2, 5])
    assert float(record["value"]) == pytest.approx(float(expected), 1e-12)
    assert (tmp_path / "poles.png").exists()


def test_a_large_parameter_that_makes_poles_collide(run):
    line = 'series "gamma(s)*gamma(s+a)*x**(-s)/gamma(a)" --contour s=1/2 --set a=1600 --set x=2 --json'
    expected = 2 * mpmath.mpf(2) ** 800 * mpmath.besselk(1600, mpmath.sqrt(8)) / mpmath.gamma(1600)
    assert float(json.loads(run(line).out)["value"]) == pytest.approx(float(expected), 1e-11)


def test_long_work_shows_progress(monkeypatch):
    told = queue.Queue()
    monkeypatch.setattr(output, "print_message", told.put)
    with output.activity("deriving"):
        assert told.get(timeout=60).startswith("deriving: ")


def test_series(run, tmp_path):
    line = 'series "gamma(s)*gamma(s + a) * x**(-s)" --contour s=1/2 --set a=0 --set x=3/10'
    printed = run(f"{line} --digits 20 --out k0.py")
    assert "log(x)" in printed.out
    assert "value: 0.73586583258008626765" in printed.out
    assert runpy.run_path(str(tmp_path / "k0.py"))["evaluate"](x=0.3).value == pytest.approx(
        0.7358658325800863, 1e-12
    )
    two = 'series "gamma(s)*gamma(t)*gamma(2-s-t)*x**-s*y**-t" --contour s=1/2,t=1/2 --json'
    assert json.loads(run(two).out)["representations"] == 3


@pytest.mark.parametrize(
    "line",
    [
        'series "gamma(s)**2 * x**-s" --contour s=1/2 --plot p.png',
        'series "gamma(s)*gamma(t)*gamma(2-s-t)*x**-s*y**-t" --contour s=1/2,t=1/2 --plot p.png --regions',
        "derive european_call --plot p.png",
        "tables 6 --plot p.png",
    ],
)
def test_plot(run, tmp_path, line):
    run(line)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_verify(run):
    report = json.loads(run("verify log_put --model black_scholes --digits 20 --jobs 2 --json").out)
    assert report["passed"]
    assert min(row["digits"] for row in report["agreement"] if row["method"] == "series") >= 20


@pytest.mark.parametrize(
    ("platform", "option", "workers"),
    [("win32", "--jobs 200", 61), ("win32", "", 61), ("win32", "--jobs 3", 3), ("linux", "", 128)],
)
def test_verify_asks_for_no_more_workers_than_the_system_allows(run, monkeypatch, platform, option, workers):
    module, asked = import_module("payoffs.cli.options"), []
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(module, "os", SimpleNamespace(cpu_count=lambda: 128))
    monkeypatch.setattr(module, "ProcessPoolExecutor", lambda count: nullcontext(asked.append(count)))
    run(f"verify S --model black_scholes --digits 5 {option}")
    assert asked == [workers]


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("derive european_call --set strike=90", "--set has no effect without --out"),
        ("derive european_call --force", "--force has no effect without --out"),
        (f"{CALL} --greeks --method series", "does not apply to the Greeks"),
    ],
)
def test_an_option_without_effect_is_noted(run, line, note):
    assert note in run(line).err


def test_tables(run):
    assert "799.497" in run("tables 6").out
    assert json.loads(run("tables 6 --json").out)["cells"][0]["table"] == 6


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (CALL.replace("european_call", "europen_call"), "european_call"),
        (CALL.replace("vg", "vgg"), "did you mean 'vg'"),
        (CALL.replace("0.12", "-0.12"), "sigma > 0"),
        (CALL.replace("90", "9,5"), "strike must be"),
        (CALL.replace("--strike", "--strik"), "--strike"),
        (CALL.replace("--nu 0.2", ""), "needs a value for nu"),
        (f"{CALL} --set strike=80", "twice"),
        (f"{CALL} --set K", "NAME=VALUE"),
        (f"{CALL} --alpha 2", "alpha"),
        (f"{CALL} --digits 5000", "1000"),
        ('derive "sin(S)"', "sin"),
        ('derive "S * 9**9**9**9"', "at most 1000"),
        ("derive european_call --model nowhere.py:Mine", "no file"),
        ("derive european_call --out no/such/folder.py", "does not exist"),
        ("derive european_call --set nonsense=3", "unknown payoff parameter 'nonsense'"),
        ("derive european_call --set strike=high", "strike must be"),
        ("derive european_call --set strike", "NAME=VALUE"),
        ("derive S^2 --set K=3", "has no parameters"),
        ("derive european_call --out x.cpp", "must end in .py"),
        ('series "gamma(s)*x**-s" --contour s=1 --out x.tex --force', "must end in .py"),
        ("verify --average ''", "needs --model"),
        ("verify --model ''", "unknown model"),
        ("derive european_call --plot p.docx", "picture format"),
        ('series "gamma(s)" --contour s=0', "pole"),
        ('series "gamma(s**2)" --contour s=1', "affine"),
        ('series "gamma(s)*x**-s" --contour s=1 --digits 20', "x"),
        ("prize", "No such command"),
    ],
)
def test_bad_input_gets_one_line(run, line, cause):
    printed = run(line, 2)
    assert not printed.out
    assert len(printed.err.splitlines()) == 1
    assert cause in printed.err


def test_a_payoff_that_is_always_zero_verifies(run):
    assert "passed" in run('derive "S*0" --model black_scholes --out zero.py').err


DERIVE = f"derive european_call --strike 90 {MARKET}"


def test_derive_takes_a_market_a_greek_and_a_special_case(run):
    assert "special case: α = 0" in run(DERIVE).out
    assert run("derive european_call --model black_scholes --greek delta").out.startswith(
        "delta of european_call"
    )
    assert "special case: τ = ν;  θ = 0" in run("derive european_call --subs theta=0 --subs maturity=nu").out
    assert (
        "At this market it needs" in run(f'derive "min(max(S - K, 0), C)" --set K=95 --set C=20 {MARKET}').out
    )


def test_derive_gives_a_few_terms_and_their_errors(run):
    """The paper's Table 1 has 0.8870106095 with each index up to 3, and the price is 0.7754480071."""
    line = "derive cash_or_nothing_call --model symmetric_vg --terms 4"
    assert "Σ" not in run(line).out
    market = "--spot 5000 --strike 4000 --maturity 2 --rate 0.01 --sigma 0.2 --nu 0.85"
    *_, last = json.loads(run(f"{line} {market} --json").out)["partial_sums"]
    assert last == pytest.approx(
        {"terms": 4, "value": 0.8870106095, "error": 0.8870106095 - 0.7754480071}, 1e-8
    )
    assert re.fullmatch(r" +4 +0\.8870106095\d+ +1\.1e-01", run(f"{line} {market}").out.splitlines()[-1])
    assert "Σ_{n_1 = 0…8, n_2 = 0…8}" in run("derive european_call --terms 9").out
    assert r"\begin{tabular}" in run(f"{line} {market} --latex").out


def test_the_steps_are_latex_if_asked(run):
    printed = run("derive european_call --steps --latex").out
    assert printed.isascii()
    assert printed.startswith(r"\subsection*{The density}")


def test_derive_writes_a_document_and_replaces_only_its_own(run, tmp_path):
    line = "derive european_put --model black_scholes --out put.tex"
    for _ in range(2):
        assert "wrote put.tex" in run(line).err
    (tmp_path / "put.tex").write_text("mine")
    assert "pass --force" in run(line, 2).err


def test_the_command_in_a_written_greek_writes_it_again(run, tmp_path):
    run(f"{DERIVE} --greek delta --subs rate=1/10 --out delta.py")
    written = (tmp_path / "delta.py").read_text("utf-8")
    run(written.partition("Regenerate with: mellin ")[2].splitlines()[0])
    assert (tmp_path / "FILE.py").read_text("utf-8") == written
    formula = runpy.run_path("delta.py")["formula"]
    assert formula(100, 0.1, 0.1, 0, 0.12, 0.2, -0.14, 90) == pytest.approx(0.97969587, 1e-8)
