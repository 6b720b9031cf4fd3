"""C files of formulas, compiled once and called with keywords."""

from functools import cache

import numpy as np

import payoffs
from payoffs.generation.c.c_names import fields_of
from payoffs.models.base import parameters_by_name
from payoffs.verification.pricers.c_pricer import CPricer


@cache
def compiled(payoff, model, greek="value"):
    formula = payoffs.derive(payoff, model).greek(greek)
    return CPricer(formula.to_c("tested")), list(fields_of(formula))


def in_c(payoff, model, greek="value", **market):
    """The `CPrices` for keywords that broadcast. Those of the market may replace the model's."""
    pricer, keywords = compiled(payoff, type(model), greek)
    inputs = {"rate": 0, "dividend": 0} | parameters_by_name(model) | market
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(inputs[name], float)) for name in keywords))
    return pricer.prices(np.stack(columns, axis=-1))
