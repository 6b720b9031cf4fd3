"""Option chains, from a file as it was downloaded to arrays of usable quotes.

`chain_reader` checks the caller's arguments and calls the stages in turn:

1. `files` loads a text file, a workbook or a DataFrame as sheets of cells.
2. `cells` interprets one cell or one title line at a time.
3. `table` finds the tables on the sheets, and lists the cells of each quote.
4. `quotes` keeps the quotes of one underlying and one day, converts them to arrays, and finds the forwards.
5. `chain` holds the result.

The *role* of a column is what it holds, such as bids. A *title* is any text outside a table, and a *place*
is how a message names a row or a title, such as "line 7". *Contract* has the exchanges' meaning: the option
of one type, strike and expiry.

Every stage words its notes and errors with `reading_log`. The thresholds in this package are not derived,
unless they say so. Each is a round figure between two cases that it has to tell apart, and names those cases.
"""

from payoffs.chains.chain import OptionChain
from payoffs.chains.chain_reader import read_chain

__all__ = ["OptionChain", "read_chain"]
