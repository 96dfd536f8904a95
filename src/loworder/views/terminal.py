"""Summaries and tables on standard output."""

import sys
from collections.abc import Container, Iterable, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

UNWRAPPED = 100_000  # the width for a pipe or a file, where a line should stay whole for grep


def printable(text: str) -> str:
    """The text without control characters, so that a name from a file cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def print_summary(title: str, rows: Iterable[tuple[str, str]], label_width: int = 0) -> None:
    """A title, and below it labelled lines."""
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True, style="cyan")
    table.add_column(overflow="fold")
    for label, text in rows:
        table.add_row(_text(label.ljust(label_width)), _text(text))
    _print(title, table)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], prose: Container[str] = ()) -> None:
    """A table whose columns are flush right and unbroken, but for those named in `prose`."""
    table = Table(box=None, pad_edge=False, header_style="cyan")
    for name in header:
        flows = name in prose
        table.add_column(name, justify="left" if flows else "right", no_wrap=not flows, overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    _print(title, table)


def _text(text: str) -> Text:
    return Text(printable(text))


def _print(title: str, table: Table) -> None:
    console = Console(width=None if sys.stdout.isatty() else UNWRAPPED)
    with console.capture() as capture:
        if title:
            console.print(_text(title), style="bold")
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    print(*(line.rstrip() for line in capture.get().splitlines()), sep="\n", flush=True)
