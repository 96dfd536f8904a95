"""`loworder error`."""

from argparse import ArgumentParser, Namespace
from math import isfinite

import loworder
from loworder.cli import options, request, status
from loworder.cli.destinations import check_outputs, path_of
from loworder.errors import LoworderError
from loworder.systems.display import note_rows

SUMMARY = "measure a reduced model, from any tool, against the original"
EXAMPLES = """
loworder error example:fom small.mat
loworder error plant.mat small.mat --norm h2
loworder error splitter.s3p fit.mat --band 1GHz:8GHz --plot fit.png
"""


def arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FULL REDUCED [--norm N] [options]"
    parser.add_argument("file", metavar="FULL", help=options.MODEL_HELP)
    parser.add_argument("reduced", metavar="REDUCED", help="the model to measure against it")
    options.plot(parser, "the responses, the error, the poles and more")
    options.as_json(parser)
    options.measure(parser)
    options.reading(parser)
    options.work(parser, search=False)


def run(args: Namespace) -> int:
    from loworder.api.describe import assess
    from loworder.views.facts import error_facts
    from loworder.views.records import json_text
    from loworder.views.terminal import print_summary

    check_outputs(args)
    full, reduced = request.read(args.file, args), request.read_beside(args.reduced, args)
    keywords = request.keywords(args)
    with request.working(args, progress=False) as settings:
        facts = assess(full, reduced, **keywords, **settings)
    facts |= {"optimality": None, "notes": (*full.notes, *reduced.notes)}
    if args.norm == "h2" and not args.band and isfinite(facts["error"]):
        try:
            facts["optimality"] = loworder.h2.optimality(full, reduced, weights=keywords.get("weights"))._asdict()
        except LoworderError as reason:
            facts["notes"] += (f"There is no optimality residual: {reason}",)
    if args.json:
        print(json_text(facts))
    else:
        error, *others = error_facts(facts)
        rows = [error, *request.measure_rows(args), *others, *note_rows(map(status.in_flags, facts["notes"]))]
        print_summary(f"{args.reduced} against {args.file}", rows)
    if args.plot:
        from loworder.cli.figures import model_panels, write_plot

        write_plot(model_panels(full, reduced, band=args.band), path_of(args.plot))
    return status.DONE
