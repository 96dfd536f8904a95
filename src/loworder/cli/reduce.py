"""`loworder reduce`."""

from argparse import ArgumentParser, Namespace
from functools import partial

import loworder
from loworder.cli import options, request
from loworder.cli.deliver import deliver
from loworder.cli.destinations import check_outputs

SUMMARY = "find the best small model of a given order or accuracy"
EXAMPLES = """
loworder reduce example:fom --order 10 -o small.mat
loworder reduce plant.mat --tol 1e-3 --norm h2 --report plant.html
loworder reduce plant.mat --order 6 --band 0:20rad/s --keep-dc
loworder reduce splitter.s3p --tol 0.05 --passive -o splitter.cir
loworder reduce family.toml --order 8 --degree 2 -o family.npz
"""


def arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE (--order R | --tol T) [-o OUT] [options]"
    parser.add_argument("file", metavar="FILE", help=options.MODEL_HELP)
    options.goal(parser)
    files = options.outputs(parser)
    files.add_argument("--save-basis", metavar="FILE", help="save a projection's V and W (.mat, .npz)")
    options.measure(parser)
    options.constraints(parser)
    options.special(options.method(parser))
    options.reading(parser)
    options.work(parser)


def run(args: Namespace) -> int:
    check_outputs(args)
    model = request.read(args.file, args)
    return deliver(args, model, partial(loworder.reduce, model, args.order, tol=args.tol))
