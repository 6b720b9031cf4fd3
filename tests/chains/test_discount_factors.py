"""The discount factors that put-call parity implies."""

import pytest
from chain_files import DAY, FIRST, HEADER


@pytest.mark.parametrize(
    ("factor", "note"), [(1, None), (1.015, "above 1"), (1.045, "above 1"), (0.95, "above 20%")]
)
def test_unusual_discount_factors_get_a_note(text, factor, note):
    chain = text([HEADER, *([*row[:3], row[3] * factor, row[4] * factor] for row in FIRST)], date=DAY)
    notes = [line for line in chain.notes if "--rate" in line]
    assert [note in line for line in notes] == ([True] if note else [])
