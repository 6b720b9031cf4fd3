"""The paper's Tables 1 to 7, recomputed from the derived series and the rival methods.

printed.csv   each figure as the paper prints it, with its inputs
paper_tables  recomputes those figures, and sets them out as text with the misprints marked
"""

from payoffs.tables.paper_tables import TABLES, TableCell, recompute, render

__all__ = ["TABLES", "TableCell", "recompute", "render"]
