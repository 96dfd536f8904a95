"""`loworder sweep`."""

from argparse import ArgumentParser, Namespace
from functools import partial

import loworder
from loworder.cli import options, tables, values

SUMMARY = "show the error and its lower bound against the order"
EXAMPLES = """
loworder sweep example:fom
loworder sweep plant.mat --orders 2:30:2 --norm h2 --plot orders.png
loworder sweep plant.mat --orders 1:60 --method bt --csv orders.csv
"""


def arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [--orders LIST] [options]"
    parser.add_argument("file", metavar="FILE", help=options.MODEL_HELP)
    text = "FIRST:LAST, FIRST:LAST:STEP or 4,8,16 (default: about ten low orders, at quick effort)"
    parser.add_argument("--orders", type=values.orders, metavar="LIST", help=text)
    tables.arguments(parser, "the error over the region that is proved impossible", one_method=True)


def run(args: Namespace) -> int:
    return tables.tabulate(args, partial(loworder.sweep, orders=args.orders))
