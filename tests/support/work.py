"""A measure of work that is the same on every run, for tests that would otherwise have to be timed."""

import cProfile

A_SECOND = 5_000_000
"""About how many calls are made in that time."""


def counted(function, *arguments, **keywords):
    """The function's result, and how many calls it made in this thread."""
    profile = cProfile.Profile()
    result = profile.runcall(function, *arguments, **keywords)
    return result, sum(entry.callcount for entry in profile.getstats())
