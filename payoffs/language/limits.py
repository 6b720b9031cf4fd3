"""The limits on a payoff, beyond those on any text, and the refusal of what is outside the class."""

from mellin.runtime.errors import InputError

MAX_PARAMETERS = 64
MAX_NODES = 2000
MAX_DEPTH = 64
MAX_NUMBER_DIGITS = 300
MAX_LOGS = 8
MAX_WHOLE_POWER = 24
MAX_TERMS = 300
MAX_CONDITION = 1500
MAX_STEPS = 400
MAX_WEIGHT = 100_000
MAX_WORK = 150_000


class Outside(InputError):
    """An operation leaves the class of payoffs. Whoever catches this names the part at fault."""


def too_intricate() -> InputError:
    return InputError("the payoff has more terms or cases than the limit allows: price its parts apart")


class Budget:
    """Counts work, so that a payoff past the limit is refused soon and alike on every machine."""

    def __init__(self) -> None:
        self._left = MAX_WORK

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise too_intricate()
