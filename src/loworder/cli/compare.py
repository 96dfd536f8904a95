"""`loworder compare`."""

from argparse import ArgumentParser, Namespace
from functools import partial

import loworder
from loworder.cli import options, tables, values

SUMMARY = "run every method that applies at one order, and rank them"
EXAMPLES = """
loworder compare example:fom --order 10
loworder compare plant.mat --order 6 --norm h2 --time-limit 5
loworder compare plant.mat --order 6 --methods auto,bt,hankel --csv -
"""


def arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE --order R [options]"
    add = parser.add_argument
    add("file", metavar="FILE", help=options.MODEL_HELP)
    add("-r", "--order", type=values.whole, required=True, metavar="R", help="the number of states")
    add("--methods", type=values.names, metavar="LIST", help="only these, such as auto,bt")
    text = "for each method (default: none for auto; twice its time for the others, and 10 at least)"
    add("--time-limit", type=values.positive, metavar="SECONDS", help=text)
    tables.arguments(parser, "the errors", one_method=False)


def run(args: Namespace) -> int:
    work = partial(loworder.compare, order=args.order, methods=args.methods, time_limit=args.time_limit)
    return tables.tabulate(args, work)
