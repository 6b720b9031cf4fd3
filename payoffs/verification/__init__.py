"""`verify`: every method of an evaluator, compared with independent reference prices on a grid of markets.

A run passes through these files:

    sweep            reads the arguments, makes one task for each market, and runs the tasks
    regimes          draws the markets: ordinary ones, and those in which a model is hard to price
    grid_cases       chooses a payoff's parameters in a market, so that its levels fall where they are wanted
    joint_placement  does that for the boundaries of a payoff of two prices
    payoff_growth    tells whether the payoff then has a finite price
    comparison       prices each case by each method, and compares the result with the oracle's
    oracle/          computes the reference prices, with no numerics in common with the evaluators
    report           the record of all checks, and its text
    enclosure_audit  for --prove, compares each result with a proven enclosure as well

Only `sweep` and `comparison` call the evaluators. The constants that shape the grid cannot make a check pass
or fail wrongly, but a change to any of them, or to the order of the random draws, gives another grid.
"""
