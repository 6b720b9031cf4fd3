"""`verify`: every method of an evaluator, compared with independent reference prices on a grid of markets.

A *regime* is a kind of market, a *scenario* one market of that kind, a *case* a scenario with values for the
payoff's parameters, and a *check* one method at one case. A run passes through these files:

    sweep                 `verify` makes one task for each market, and `task_runner` runs the tasks
    subjects              reads from the arguments which payoffs are checked under which models
    regimes               `scenarios` draws the markets: ordinary ones, and those that are hard for a model
    grid_cases            `cases` chooses a payoff's parameters, so that its levels fall where they are wanted
    joint_placement       does that for the boundaries of a payoff of two prices
    payoff_growth         tells whether the payoff then has a finite price
    derived_formulas      chooses among the cases, and moves them, for a Greek or a special case
    comparison            prices each case by each method, and compares the result with the reference
    reference_prices      asks for that from `oracle/`, which has no numerics of the evaluators
    difference_quotients  makes reference values of the Greeks from such prices
    report                the record of all checks, and its text
    enclosure_audit       for --prove, `audit` compares each result with a proven enclosure as well
    pricers/              holds somebody else's function against the same grid, or writes the grid as CSV

The constants that shape the grid are arbitrary unless they are derived. They cannot make a check pass or fail
wrongly, but a change to any of them, or to the order of the random draws, gives another grid.
"""
