"""Option chains, from a file as it was downloaded to arrays of usable quotes.

`reading` calls the stages in turn:

1. `sources` loads text, a workbook or a DataFrame as sheets of cells.
2. `entries` finds each header (`vocabulary`, `columns`), and takes one entry from each quote below it. A
   contract's symbol is read by `symbols`, and the lines around the table by `titles`.
3. `quotes` turns the entries into arrays, with `numerals` for the numbers, and `schedule` and `dates` for the
   maturities. It leaves out what cannot be used.
4. `units` and `forwards` use put-call parity (`parity`) to check the units, and to find each expiry's forward
   and discount factor.
"""

from payoffs.chains.chain import OptionChain
from payoffs.chains.reading import read_chain

__all__ = ["OptionChain", "read_chain"]
