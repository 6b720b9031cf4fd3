"""CPU time and memory to derive every series representation of an integral, from cold caches.

Run as `python benchmarks/derivation.py`. Each integral is derived in a process of its own.
"""

import json
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from mellin import MellinBarnes

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "integrals.json"
SECONDS = {2: 1, 3: 10, 4: 60}
MEGABYTES = 1000


def lauricella_d(folds: int) -> dict[str, Any]:
    """F_D as a row of the reference file."""
    each = [f"gamma(s{k})*gamma(b{k} - s{k})*x{k}**(-s{k})" for k in range(folds)]
    total = " + ".join(f"s{k}" for k in range(folds))
    return {
        "name": f"lauricella_FD_{folds}",
        "integrand": f"{'*'.join(each)}*gamma(a - ({total}))/gamma(c - ({total}))",
        "contour": {f"s{k}": "1/2" for k in range(folds)},
        "parameters": {"a": folds, **{f"b{k}": 1 for k in range(folds)}},
    }


def derive(row: dict[str, Any]) -> tuple[int, int, float, float]:
    """Representations, families, seconds and peak megabytes, from the text to the general terms."""
    start = time.process_time()
    integral = MellinBarnes.parse(row["integrand"], row["contour"])
    cones = integral.cones(at=row["parameters"])
    terms = [family.term for cone in cones for family in integral.series(cone).families]
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return len(cones), len(terms), seconds, peak


def main() -> int:
    """Print the table; the status is 1 if a target is missed."""
    rows = [row for row in json.loads(REFERENCE.read_text()) if len(row["contour"]) > 1] + [lauricella_d(4)]
    print(f"{'integral':22}{'folds':>6}{'series':>8}{'families':>10}{'seconds':>9}{'target':>8}{'MB':>6}")
    missed = False
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for row, (cones, families, seconds, peak) in zip(rows, pool.map(derive, rows), strict=True):
            folds = len(row["contour"])
            print(
                f"{row['name']:22}{folds:6}{cones:8}{families:10}{seconds:9.2f}{SECONDS[folds]:8}{peak:6.0f}"
            )
            missed |= seconds > SECONDS[folds] or peak > MEGABYTES
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
