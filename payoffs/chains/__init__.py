"""Option chains, from a file as it was downloaded to arrays of usable quotes.

`reading` calls the stages in turn:

1. `sources` loads text, a DataFrame or a workbook (`workbooks`) as sheets of cells.
2. `entries` finds each header (`vocabulary`, `columns`), and makes a `listing` of the quotes below it. A
   contract's symbol is read by `symbols`, the lines around the table by `titles`, and a table with a column
   for each expiry by `grids`. `refusals` says why a source has no table.
3. `underlyings` keeps the entries of one underlying, and `schedule` those of one day (`days`,
   `doubtful_dates`). It also finds their expiries (`dates`, `orders`).
4. `quotes` turns the entries into arrays (`numerals`), and leaves out what cannot be used. `kinds` tells
   calls from puts by their prices where need be, and `repeats` refuses a mixture of markets.
5. `units` and `forwards` use put-call parity (`parity`) to check the units, and to find each expiry's forward
   and discount factor.
"""

from payoffs.chains.chain import OptionChain
from payoffs.chains.chain_reader import read_chain

__all__ = ["OptionChain", "read_chain"]
