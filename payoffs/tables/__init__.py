"""The paper's Tables 1 to 7, recomputed from the derived series and the rival methods."""

from payoffs.tables.paper_tables import TABLES, TableCell, recompute, render

__all__ = ["TABLES", "TableCell", "recompute", "render"]
