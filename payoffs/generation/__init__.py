"""From a claim to the source of its evaluator, and to an evaluator in memory.

1. `law` writes the model's `Law`. `contract_code` writes a payoff of one asset as a `Contract`, and
   `joint_code` writes a payoff of two prices as parts that use such contracts. `formula_code` writes the
   printed formula of a part. All of them print with `price_printer`.
2. `evaluator_code` says which of these pieces a claim needs. `module_writer` joins them into a module, and
   `in_memory` runs them without writing a file.
3. `agreement` compares the methods of an evaluator with each other before its module is written.
   `effort` runs the code of a formula, to tell how many terms it needs and how many digits it loses.
4. `folder_writer` writes and checks `generated/`.
5. `c` prints the law and the payoff as C instead, in a file that needs nothing of ours.
"""
