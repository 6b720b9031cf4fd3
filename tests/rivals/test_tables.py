"""The recomputed tables against the reference file."""

import csv
import pickle
from pathlib import Path

import pytest

from mellin.runtime.errors import InputError
from payoffs.tables import recompute, render

INPUTS = ("table", "payoff", "theta", "maturity", "spot", "method", "truncation", "printed")


@pytest.fixture(scope="module")
def cells():
    return recompute()


@pytest.mark.slow
def test_every_reference_row_has_its_cell_its_value_and_its_verdict(cells):
    found = {tuple(str(getattr(cell, key) or "") for key in INPUTS): cell for cell in cells}
    with (Path(__file__).parents[1] / "data" / "paper_tables.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 225
    for row in rows:
        cell = found[tuple(row[key] for key in INPUTS)]
        assert cell.value == pytest.approx(float(row["recomputed"]), rel=1e-9, abs=0), row
        assert cell.agrees == (row["agrees"] == "yes"), row
    assert sum(not cell.agrees for cell in cells) == 9


@pytest.mark.slow
def test_the_simulations_are_seeded_and_close_in_on_the_series(cells):
    seventh = [cell for cell in cells if cell.table == 7]
    prices = {(cell.payoff, cell.spot): cell.value for cell in seventh if cell.truncation == 15}
    simulated = [cell for cell in seventh if cell.method == "monte_carlo"]
    assert len(simulated) == 18
    for cell in simulated:
        low, high = cell.interval
        assert abs(cell.value - prices[cell.payoff, cell.spot]) < high - low
    assert list(recompute([7])) == seventh != list(recompute([7], seed=1))


@pytest.mark.slow
def test_the_text_marks_the_misprints(cells):
    text = render(pickle.loads(pickle.dumps(cells)))
    assert all(f"Table {number}\n" in text for number in range(1, 8))
    assert "2197.0741*" in text
    assert "spot atm, Lewis: printed 2797.07, recomputed 2197.0741" in text
    assert "differs in 9 of 270 cells" in text
    assert max(map(len, text.splitlines())) <= 120


def test_an_unknown_table():
    with pytest.raises(InputError, match="numbered 1 to 7"):
        recompute([8])
