"""From a model's statements to the source of its `Law`.

`analytic_cumulant` rewrites the cumulant for complex arguments, and `density_recurrences` derives the power
series of the density. `cumulant_code` and `density_code` write them as functions, both through `law_writer`.
`chain_rule` gives them derivatives and bounds on rounding, and `singular_factors` what the runtime needs to
find singularities. `law_code` calls all of these and writes the record.
"""
