"""From a payoff and a model to the formula of its price.

A price is a sum of parts, and that of one asset has one part. `formula.assembly.parts_of` derives them:

    underlying   the inputs of the price as symbols, and the one asset in which a part is written
    notation     the names and the shorthand of a part
    legs/        the price of what the payoff adds at each level, as residue series or as an integral
    joint/       for two prices: how a line reduces to one asset, and the price of regions of the plane
    formula/     the parts, assembled from those, with their equations and conditions
    display/     the parts as text, as LaTeX and step by step

Take the call max(S - K, 0) under Variance Gamma. It has one level, K, above which it pays K·exp(y) - K, with
y = log(S_T/K) = k + X. Here X is the value of the Lévy process at maturity, and k is the moneyness.
`legs.series_legs` prices each of the two terms by the block A(κ, λ) = ∫ exp(λx)·f(x) dx over x > κ, where f
is the density of X but for its exponential factor, and κ = |k|. `legs.factorization` writes A as a
Mellin-Barnes integral, and `legs.blocks` has the engine sum its residues. The result is a `PartFormula`, from
which both `display` and `payoffs.generation` work. `mellin derive european_call --steps` prints each step.
"""
