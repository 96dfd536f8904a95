"""What the benchmarks share: where the public data lie, and Markdown tables."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

DATA = Path(os.environ.get("LOWORDER_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def data_file(name: str) -> Path:
    """The path of a public benchmark file."""
    if not (DATA / name).exists():
        raise FileNotFoundError(f"{name} is not in {DATA}; set LOWORDER_DATA to the folder of benchmark files")
    return DATA / name


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 4) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = ("" if cell is None else f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
