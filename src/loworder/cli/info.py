"""`loworder info`."""

from argparse import ArgumentParser, Namespace

from loworder.cli import options, request, status

SUMMARY = "describe a model: sizes, stability, norms, passivity"
EXAMPLES = """
loworder info example:fom
loworder info splitter.s3p --json
loworder info ladder.mat --passive positive-real --plot ladder.png
"""


def arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", help=options.MODEL_HELP)
    options.as_json(parser)
    options.reading(parser)


def run(args: Namespace) -> int:
    from loworder.api.describe import describe
    from loworder.systems.display import model_rows, note_rows
    from loworder.views.records import json_text, model_record
    from loworder.views.terminal import print_summary

    model = request.read(args.file, args)
    facts = describe(model)
    if args.json:
        print(json_text(model_record(model) | facts | {"notes": model.notes}))
    else:
        rows = [(key, f"{value:.6g}") for key, value in facts.items() if isinstance(value, float)]
        print_summary(args.file, model_rows(model) + rows + note_rows(model.notes))
    return status.DONE
