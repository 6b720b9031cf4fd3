"""`verify`: every method of an evaluator, compared with independent reference prices on a grid of markets.

A *regime* is a kind of market, a *scenario* one market of that kind, a *case* a scenario with values for the
payoff's parameters, and a *check* one method at one case. A run passes through these files:

    sweep            `verify` reads the arguments, makes one task for each market, and runs the tasks
    regimes          `scenarios` draws the markets: ordinary ones, and those in which a model is hard to price
    grid_cases       `cases` chooses a payoff's parameters, so that its levels fall where they are wanted
    joint_placement  does that for the boundaries of a payoff of two prices
    payoff_growth    tells whether the payoff then has a finite price
    comparison       `run_task` prices each case by each method, and compares the result with the oracle's
    oracle/          `BaseOracle.price` gives that reference price, with no numerics of the evaluators
    report           the record of all checks, and its text
    enclosure_audit  for --prove, `audit` compares each result with a proven enclosure as well

The constants that shape the grid are arbitrary unless they are derived. They cannot make a check pass or fail
wrongly, but a change to any of them, or to the order of the random draws, gives another grid.
"""
