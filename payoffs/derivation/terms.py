"""TEMPORARY: the old path, until payoffs.generation has switched."""

from mellin.engine.display.arrangement import ArrangedSeries as ArrangedSeries
from payoffs.derivation.legs.blocks import arranged_term as arranged_term
