"""The names that `payoffs.claims` imports from here. They are defined in the two modules below."""

from payoffs.language.joint.joint_payoff import ASSETS, LAST_AND_AVERAGE
from payoffs.language.payoff_reader import read_joint_payoff

__all__ = ["ASSETS", "LAST_AND_AVERAGE", "read_joint_payoff"]
