"""How long the commands take from a cold start, imports included.

Run with: python benchmarks/commands.py
"""

import csv
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rich.console import Console
from rich.table import Table

from payoffs.models import MODELS

TYPED = Path(__file__).parents[1] / "tests" / "data" / "typed_payoffs.csv"
MARKET = "--spot 100 --strike 90 --maturity 0.1 --rate 0.1"


def seconds(line: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "payoffs", *shlex.split(line)], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    typed = dict.fromkeys(row["expression"] for row in csv.DictReader(TYPED.read_text().splitlines()))
    with tempfile.TemporaryDirectory() as folder:
        groups = {
            "--help": ["--help"],
            "price, VG": [f"price european_call {MARKET} --sigma 0.12 --nu 0.2 --theta -0.14"],
            "price, NIG": [f"price european_call {MARKET} --model nig --alpha 15 --beta -4 --delta 2"],
            "derive european_call --steps": ["derive european_call --steps"],
            f"derive, the slowest of {len(typed)} typed payoffs": [f"derive {shlex.quote(t)}" for t in typed],
            f"derive european_call, the slowest of {len(MODELS)} models": [
                f"derive european_call --model {m}" for m in MODELS
            ],
            "derive --out, with its verification": [f"derive 'min(max(S-K,0),C)' --out {folder}/.capped.py"],
            "generate": [f"generate --dir {folder}/generated"],
            "tables": ["tables"],
        }
        table = Table("mellin", "seconds")
        for name, lines in groups.items():
            table.add_row(name, f"{max(map(seconds, lines)):.2f}")
    Console().print(table)


if __name__ == "__main__":
    main()
