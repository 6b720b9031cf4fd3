"""Seeded random markets: enclosures agree with one another, and the pricer's floats agree with them."""

import random

import pytest
from proof_markets import KINDS, LAWS, market
from random_payoffs import random_floats, random_parameters, random_payoff, with_numbers

import payoffs
from mellin import InputError
from payoffs.language.payoff_reader import read_payoff
from payoffs.verification.enclosure_audit import fault_of

SIZE = 112
"""For each of six models and three kinds of market, so a little over 2,000 in all."""


def priced_markets(name, kind, seeds):
    """Markets with their float64 results. One whose price is infinite must be refused by both."""
    for seed in seeds:
        payoff, model, keywords = market(random.Random(f"{name} {kind} {seed}"), name, kind)
        try:
            yield payoff, model, keywords, payoffs.evaluate(payoff, model, **keywords)
        except InputError:
            with pytest.raises(InputError, match="needs the moment"):
                payoffs.enclose(payoff, model, digits=3, **keywords)


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 20), marks=pytest.mark.sweep)], ids=len)
@pytest.mark.parametrize("name", LAWS)
def test_enclosures_at_three_precisions_overlap(name, seeds):
    for kind in KINDS:
        for payoff, model, keywords, result in priced_markets(name, kind, seeds):
            boxes = [payoffs.enclose(payoff, model, digits=digits, **keywords) for digits in (3, 10, 40)]
            assert max(box.lower for box in boxes) <= min(box.upper for box in boxes), (
                payoff,
                model,
                keywords,
            )
            assert not fault_of(result, boxes[-1]), (payoff, model, keywords)


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", LAWS)
def test_floats_and_their_errors_against_enclosures(name, kind):
    checked = 0
    for payoff, model, keywords, result in priced_markets(name, kind, range(3 * SIZE)):
        box = payoffs.enclose(payoff, model, digits=20, **keywords)
        assert not fault_of(result, box), (payoff, model, keywords)
        if (checked := checked + 1) == SIZE:
            break
    assert checked == SIZE


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(100))
def test_random_typed_payoffs_with_ties_and_any_signs(seed):
    rng, model = random.Random(seed), payoffs.VarianceGamma(0.2, 0.3, -0.1)
    text = random_payoff(rng).text
    names = [symbol.name for symbol in read_payoff(text).parameters]
    for ordinary in (True, False, False):
        values = random_parameters(rng, ordinary)
        keywords = {name: values[name] for name in names} | {"spot": 1, "maturity": 0.5, "rate": 0.02}
        try:
            result = payoffs.evaluate(text, model, **keywords)
        except InputError:
            with pytest.raises(InputError):
                payoffs.enclose(text, model, digits=3, **keywords)
        else:
            assert not fault_of(result, payoffs.enclose(text, model, digits=20, **keywords)), (text, keywords)


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 60), marks=pytest.mark.sweep)], ids=len)
def test_floats_of_16_digits_as_parameters_and_in_the_text(seeds):
    for seed in seeds:
        rng = random.Random(f"floats {seed}")
        text, values = random_payoff(rng, depth=1).text, random_floats(rng)
        model = payoffs.VarianceGamma(rng.uniform(0.1, 0.3), rng.uniform(0.1, 0.5), rng.uniform(-0.2, 0))
        market = {"spot": rng.uniform(0.9, 1.1), "maturity": rng.uniform(0.2, 1), "rate": rng.random() / 20}
        named = {symbol.name: values[symbol.name] for symbol in read_payoff(text).parameters}
        forms = (text, market | named), (with_numbers(text, values), market)
        boxes = [payoffs.enclose(payoff, model, digits=15, **keywords) for payoff, keywords in forms]
        assert max(box.lower for box in boxes) <= min(box.upper for box in boxes), (text, values)
        for payoff, keywords in forms:
            assert not fault_of(payoffs.evaluate(payoff, model, **keywords), boxes[0]), (payoff, keywords)
