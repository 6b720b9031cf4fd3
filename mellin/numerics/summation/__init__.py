"""Choosing a residue series that gives the value of an integral, and handing it to `mellin.runtime.sums`.

series_choice    compares the estimated times of the series, and sums or accelerates the best
representations  the candidates, one for each cone, each derived only when it is needed
convergence      where a series converges to its integral, as inequalities or at given values
horn             Horn's test, from which that is decided
"""
