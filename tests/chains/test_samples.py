"""Each sample file gives its expected result."""

import json
import re
from pathlib import Path

import pytest

from mellin import InputError
from payoffs import read_chain

SAMPLES = Path(__file__).parents[1] / "data" / "chains"


@pytest.mark.parametrize(
    "case", json.loads((SAMPLES / "expected.json").read_text("utf-8")), ids=lambda case: case["file"]
)
def test_samples(case):
    if "refuse" in case:
        with pytest.raises(InputError, match="|".join(case["refuse"])):
            read_chain(SAMPLES / case["file"], **case["options"])
        return
    chain, expected = read_chain(SAMPLES / case["file"], **case["options"]), case["expect"]
    assert (str(chain.date), len(chain)) == (expected["date"], expected["count"])
    for strike, days, is_call, price in expected["quotes"]:
        chosen = (chain.strike == strike) & (chain.maturity == days / 365) & (chain.is_call == is_call)
        assert chain.price[chosen] == pytest.approx([price], abs=1e-12)
    assert bool(re.search("above 1", " ".join(chain.notes))) == ("note" in case)
