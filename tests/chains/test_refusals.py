"""Sources that cannot be read, and the words with which each is refused."""

import csv
import zipfile

import pytest
from chain_files import DAY, FIRST, HEADER, NEAR

from mellin import InputError
from payoffs import read_chain

REFUSALS = {
    "a side without an ask": (
        [["Expiry", "Strike", "Call Bid", "Call Ask", "Put Bid"], [NEAR, 80, 5, 6, 4]],
        "must name the bid and ask of calls and of puts",
    ),
    "two columns of strikes": (
        [["Strike", *HEADER], *([row[1], *row] for row in FIRST)],
        r"'Strike' \(column 1\) and 'Strike' \(column 3\) mean the same",
    ),
    "three sides": (
        [["Expiry", "Strike", *["Bid", "Ask"] * 3], [NEAR, 80, 5, 6, 4, 5, 3, 4]],
        r"'Bid' \(column 7\) mean the same",
    ),
    "a type that the symbol contradicts": (
        [["Symbol", "Type", "Bid", "Ask"], ["ABC250417C00080000", "P", 5, 6]],
        "'ABC250417C00080000' is listed as a put",
    ),
    "a formula in a text file": (
        [HEADER, *FIRST, [NEAR, 95, "C", "=E22-0.1", 2]],
        "line 22: the bid '=E22-0.1' is a formula",
    ),
    "a cell that is too long": (
        [HEADER, *FIRST, ["x" * (csv.field_size_limit() + 1)]],
        "line 22 is not part of a table",
    ),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_faulty_tables(text, case):
    rows, words = REFUSALS[case]
    with pytest.raises(InputError, match=words):
        text(rows, date=DAY)


def test_a_source_of_another_type():
    with pytest.raises(InputError, match="from a path or a pandas DataFrame"):
        read_chain([HEADER, *FIRST])


def test_an_archive_that_is_no_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "chain.zip", "w") as archive:
        archive.writestr("chain.csv", ",".join(HEADER))
    with pytest.raises(InputError, match=r"an archive but no \.xlsx workbook"):
        read_chain(tmp_path / "chain.zip")
