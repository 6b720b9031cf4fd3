"""From a claim to the source of its evaluator, and to an evaluator in memory.

An evaluator is made of a law, a payoff, and one formula for each part of the price. A payoff of one asset has
one part.

1. `law` writes the model's `Law`. `contract_code` writes a payoff of one asset as a `Contract`, and
   `joint_code` writes a payoff of two prices as parts that use such contracts. `formula_code` writes the
   printed formula of a part. All of them print with `price_printer`.
2. `claim_code` selects these pieces for a claim. It is the only file that tells one asset from two prices.
3. `module_writer` joins the pieces into a module, and `in_memory` runs them without writing a file.
4. `agreement` compares the methods of an evaluator with each other before its module is written.
5. `folder_writer` writes and checks `generated/`.
"""
