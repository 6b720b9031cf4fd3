"""`mellin generate`: fresh, repeatable, and safe when it fails."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from payoffs.cli import main
from payoffs.generation import folder_writer, module_writer

ROOT = Path(__file__).parents[2]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture
def few_models(monkeypatch):
    """Two models show as much as all of them, in less time."""
    monkeypatch.setattr(
        folder_writer, "MODELS", {name: folder_writer.MODELS[name] for name in ("black_scholes", "fmls")}
    )


@pytest.fixture
def copy(tmp_path, few_models):
    others = {model.name for model in (ROOT / "generated").iterdir() if model.is_dir()} - set(
        folder_writer.MODELS
    )
    ignored = shutil.ignore_patterns("__pycache__", *others)
    return Path(shutil.copytree(ROOT / "generated", tmp_path / "generated", ignore=ignored))


@pytest.mark.sweep
@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_a_deleted_folder_comes_back_byte_for_byte(tmp_path, hash_seed):
    for package in "mellin", "payoffs":
        shutil.copytree(ROOT / package, tmp_path / package)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    subprocess.run([sys.executable, "-m", "payoffs", "generate"], cwd=tmp_path, env=environment, check=True)
    assert contents(tmp_path / "generated") == contents(ROOT / "generated")


@pytest.mark.slow
def test_check_names_each_difference_and_generate_mends_it(copy, capsys):
    fresh = contents(copy)
    assert main(["generate", "--check", "--dir", str(copy)]) == 0
    with (copy / "black_scholes/_law.py").open("a") as file:
        file.write("\n")
    (copy / "fmls/log_put.py").rename(copy / "fmls/old_put.py")
    capsys.readouterr()
    assert main(["generate", "--check", "--dir", str(copy)]) == 1
    assert capsys.readouterr().out.splitlines() == [
        "stale: black_scholes/_law.py",
        "missing: fmls/log_put.py",
        "orphaned: fmls/old_put.py",
    ]
    assert main(["generate", "--dir", str(copy)]) == 0
    assert contents(copy) == fresh


def test_files_of_others_are_left_alone(copy, tmp_path):
    (copy / "notes.py").write_text("mine")
    assert main(["generate", "--dir", str(copy)]) == 0
    assert (copy / "notes.py").read_text() == "mine"
    (tmp_path / "__init__.py").write_text("mine")
    assert main(["generate", "--dir", str(tmp_path)]) == 2
    assert (tmp_path / "__init__.py").read_text() == "mine"


@pytest.mark.parametrize(("owner", "step"), [(module_writer, "model_package"), (os, "replace")])
def test_an_interruption_leaves_the_old_files_whole(copy, monkeypatch, owner, step):
    def interrupt(*_):
        raise KeyboardInterrupt

    (copy / "black_scholes/log_put.py").write_text("old")
    before = contents(copy)
    monkeypatch.setattr(owner, step, interrupt)
    assert main(["generate", "--dir", str(copy)]) == 130
    assert contents(copy) == before


def test_a_new_payoff_is_one_line(monkeypatch, few_models):
    monkeypatch.setitem(folder_writer.PAYOFFS, "straddle", "abs(S - K)")
    namespace = {"__package__": "generated.black_scholes"}
    exec(folder_writer.sources()["black_scholes/straddle.py"], namespace)
    # At the forward a straddle is worth twice the call: 2·S·(2Φ(σ√τ/2) - 1).
    assert namespace["price"](spot=100, strike=100, maturity=1, sigma=0.2) == pytest.approx(
        15.93113491081, 1e-11
    )
