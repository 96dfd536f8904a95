"""`loworder methods`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from loworder.cli import options, status
from loworder.errors import unknown_choice
from loworder.methods.row import Input, Method
from loworder.methods.table import METHODS

SUMMARY = "list the methods, or say what one takes and honours"
EXAMPLES = """
loworder methods
loworder methods auto
"""
AUTO = "The best model that can be found, from several starts (the default)"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="METHOD", help="show this method in full")
    options.as_json(parser)


def run(args: Namespace) -> int:
    from loworder.views.records import json_text
    from loworder.views.terminal import print_summary, print_table

    rows = [row for row in sorted_rows() if args.name in (None, row.name, *row.aliases)]
    if not rows:
        raise unknown_choice("method", args.name, (row.name for row in sorted_rows()))
    if args.json:
        print(json_text([record(row) for row in rows]))
    elif args.name:
        for row in rows:
            print_summary(f"{row.name}: {row.summary}", [line for line in details(row).items() if line[1]])
    else:
        names = dict.fromkeys(row.name for row in rows)
        header = ("method", "what it does")
        lines = [(name, AUTO if name == "auto" else next(r.summary for r in rows if r.name == name)) for name in names]
        print_table("", header, lines, prose=header)
        print("\n`loworder methods NAME` gives a method's inputs, norms and options.")
    return status.DONE


def sorted_rows() -> list[Method]:
    """`auto` first, then by name; among the rows of one name, those for a plain model first."""
    kinds = list(Input)
    return sorted(METHODS, key=lambda row: (row.name != "auto", row.name, min(map(kinds.index, row.accepts))))


def record(row: Method) -> dict[str, Any]:
    return {
        "name": row.name,
        "aliases": row.aliases,
        "summary": row.summary,
        "accepts": [kind.name.lower() for kind in Input if kind in row.accepts],
        "norms": row.norms,
        "honours": sorted(row.honours),
        "requires": sorted(row.requires),
        "options": {name: kind if isinstance(kind, tuple) else kind.__name__ for name, kind in row.options.items()},
    }


def details(row: Method) -> dict[str, str]:
    """A row in words. An option with choices shows its default first."""
    own = record(row)["options"].items()
    return {
        "Also called": ", ".join(row.aliases),
        "Takes": ", ".join(kind.value for kind in Input if kind in row.accepts),
        "Norms": ", ".join(row.norms),
        "Honours": ", ".join(sorted(row.honours)),
        "Requires": ", ".join(sorted(row.requires)),
        "Options": "; ".join(f"{name} ({k if isinstance(k, str) else ', '.join(map(str, k))})" for name, k in own),
    }
