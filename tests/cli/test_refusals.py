"""Command lines that are refused, and the words that say why."""

import shlex
import sys
from pathlib import Path

import pytest

from payoffs.cli import checking_commands, main

MARKET = "--spot 100 --strike 100 --maturity 1"

FILES = {
    "chain.csv": "strike,call\n",
    "without_model.py": "Mine = 3\n",
    "failing_model.py": "raise ValueError('on purpose')\n",
    "json.py": "",
}


@pytest.fixture(autouse=True)
def in_folder_with_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A model's file is imported through the search path, which is put back afterwards.
    monkeypatch.setattr(sys, "path", list(sys.path))
    # No pyproject.toml stands beside this folder, as in an installed copy.
    monkeypatch.setattr(checking_commands, "FOLDER", tmp_path / "generated")
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("calibrate chain.csv --plot chain.csv", "--plot would replace the chain"),
        ("calibrate chain.csv --column strike=A --column strike=B", "--column strike is given twice"),
        ("calibrate chain.csv --model bivariate_vg", "is a model of two assets"),
        ("derive european_call --model without_model.py:Mine", "no subclass of payoffs.Model named 'Mine'"),
        ("derive european_call --model failing_model.py:Mine", "ValueError: on purpose"),
        ("derive european_call --model json.py:Mine", "another module is called json"),
        (f"price european_call --model black_scholes --sigma 0.2 {MARKET} --set digits=5", "not a parameter"),
        ("generate", "installed, not a checkout"),
        ('series "gamma(s)*x**-s" --contour s=1 --cone 5', "--cone is 5, but the integral has"),
        ('verify "S/(K + S)" --model black_scholes --prove', "proofs cover only payoffs"),
    ],
)
def test_command(capsys, line, words):
    assert main(shlex.split(line)) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert words in printed.err.splitlines()[-1]
