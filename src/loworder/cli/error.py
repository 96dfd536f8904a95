"""`loworder error`."""

from argparse import ArgumentParser, Namespace

from loworder.cli import options, request, status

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
    options.as_json(parser)
    options.measure(parser)
    options.reading(parser)


def run(args: Namespace) -> int:
    from loworder.api.describe import assess
    from loworder.problem.wording import bound_text, error_label, error_text
    from loworder.views.records import json_text
    from loworder.views.terminal import print_summary

    full, reduced = request.read(args.file, args), request.read_beside(args.reduced, args)
    facts = assess(full, reduced, **request.keywords(args))
    if args.json:
        print(json_text(facts))
        return status.DONE
    errors = facts["error"], facts["relative_error"]
    rows = [(error_label(facts["norm"]), error_text(*errors, facts["error_kind"]))]
    rows.append(("Lower bound", bound_text(*errors, facts["lower_bound"], facts["order"])))
    print_summary(f"{args.reduced} against {args.file}", rows)
    return status.DONE
