"""`loworder info`."""

from argparse import ArgumentParser, Namespace

from loworder.cli import options, request, status
from loworder.cli.destinations import check_outputs, path_of
from loworder.errors import SolverError
from loworder.systems.display import in_hertz, model_rows, note_rows

SUMMARY = "describe a model: sizes, stability, norms, passivity"
EXAMPLES = """
loworder info example:fom
loworder info splitter.s3p --json
loworder info ladder.mat --passive positive-real --plot ladder.png
"""
LABEL_WIDTH = len("H-infinity norm")


def arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("file", metavar="FILE", help=options.MODEL_HELP)
    options.passive(parser, "test passivity")
    options.plot(parser, "the response, the Hankel values, the poles and more")
    options.as_json(parser)
    options.reading(parser)
    options.work(parser, search=False)


def run(args: Namespace) -> int:
    from loworder.api.describe import describe
    from loworder.api.request import passivity_kind
    from loworder.views.facts import model_facts
    from loworder.views.progress import progress_bar
    from loworder.views.records import json_text, model_record
    from loworder.views.terminal import print_summary

    check_outputs(args)
    model = request.read(args.file, args)
    passivity_kind(model, request.passive(args))  # a wrong flag is refused before anything is printed
    if not args.json:  # at once, since the rest can take minutes on a large model
        print_summary(args.file, model_rows(model), LABEL_WIDTH)
    notes = model.notes
    try:
        with request.working(args, progress=False) as settings, progress_bar() as report:
            report("Analysing the model", None)
            facts = describe(model, request.passive(args), **settings)
    except SolverError as fault:
        facts, notes = {}, (*notes, f"Stability and norms could not be computed. {fault}")
    if args.json:
        print(json_text(model_record(model) | facts | {"notes": notes}))
    elif rows := model_facts(facts, in_hertz(model)) + note_rows(map(status.in_flags, notes)):
        print_summary("", rows, LABEL_WIDTH)
    if args.plot:
        from loworder.cli.figures import model_panels, write_plot

        write_plot(model_panels(model, passive=request.passive(args)), path_of(args.plot))
    return status.DONE
