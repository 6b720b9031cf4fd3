"""`mellin series` at values that make poles collide, on separating contours, and for expansions."""

import json
import math
import runpy
import shlex

import pytest

from payoffs.cli import main


def test_the_written_module_holds_at_resonances_within_resonances(tmp_path, capsys):
    line = "series gamma(s)*gamma(a-s)*gamma(b-s)/gamma(c-s)*x**-s --contour s=1/4 --set a=1,b=2,c=3,x=4"
    assert main([*shlex.split(line), "--out", str(tmp_path / "gauss.py")]) == 0
    assert "derived for a = 1, b = 2, c = 3" in capsys.readouterr().err
    evaluate = runpy.run_path(str(tmp_path / "gauss.py"))["evaluate"]
    assert evaluate(x=4).value == pytest.approx((4 - math.log(5)) / 16, rel=1e-14)


def test_a_slope_with_many_digits_keeps_the_generic_series(capsys):
    assert main(shlex.split("series gamma(s)*gamma(1+a*s)*x**-s --contour s=1 --set a=0.7123,x=1")) == 0
    printed = capsys.readouterr()
    assert "gamma(-a*n + 1)" in printed.out
    assert "out of reach" in printed.err


def test_names_alone_give_the_separating_contour_and_a_closed_form(capsys):
    assert main(shlex.split("series gamma(s)*gamma(a-s)*x**-s --contour s --set a=-1/2,x=0.44")) == 0
    printed = capsys.readouterr().out
    assert "closed form: gamma(a)/(x + 1)**a" in printed
    assert float(printed.split("value: ")[1]) == pytest.approx(math.gamma(-0.5) * 1.2, rel=1e-14)


def test_an_expansion(capsys):
    line = "series gamma(eps+z)*gamma(-z)*x**z --contour z --expand eps --order 0 --set x=3 --json"
    assert main(shlex.split(line)) == 0
    values = {
        k: float(row["value"]) for k, row in json.loads(capsys.readouterr().out)["coefficients"].items()
    }
    assert values == pytest.approx({"-1": 1, "0": -0.5772156649015329 - math.log(4)}, rel=1e-14)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--contour s --contour t=1", "or the names alone"),
        ("--contour s,t --order 1", "goes with --expand"),
        ("--contour s,t --expand a --set a=1", "takes no value"),
        ("--contour s,t --expand a --cone 1", "takes no --cone"),
    ],
)
def test_options_that_do_not_go_together(options, message, capsys):
    assert main(shlex.split(f"series gamma(s+a)*gamma(t) {options}")) != 0
    assert message in capsys.readouterr().err
