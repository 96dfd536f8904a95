"""Run `sweep` or `compare` for a command, and hand the table over."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

from loworder.cli import options, request, status
from loworder.cli.destinations import check_outputs, path_of
from loworder.errors import InputError, SolverError


def arguments(parser: ArgumentParser, plotted: str, one_method: bool) -> None:
    """The flags that both commands have."""
    group = parser.add_argument_group("output")
    options.plot(group, plotted)
    group.add_argument("--csv", metavar="FILE", help="write the table as CSV; - prints it")
    options.as_json(group)
    options.measure(parser)
    options.constraints(parser)
    options.special(options.method(parser, choose=one_method))
    options.reading(parser)
    options.work(parser)


def tabulate(args: Namespace, work: Callable[..., Any]) -> int:
    """Call `work` with the model and the flags' keyword arguments. The rows so far survive Ctrl-C."""
    from loworder.io.atomic import write_text
    from loworder.views.survey import csv_text

    if args.json and args.csv == "-":
        raise InputError("--json and --csv - would both print. Give --csv a file name.")
    check_outputs(args)
    model, keywords = request.read(args.file, args), request.keywords(args)
    with request.working(args) as settings:
        survey, code = status.attempt(partial(work, model, **keywords, **settings))
        _print(args, survey)
    if args.csv not in (None, "-"):
        write_text(path_of(args.csv), csv_text(survey))
    if all(result.model is None for result in survey.values()):
        raise SolverError("No method found a model. The table gives their reasons.")
    if args.plot:
        from loworder import plot
        from loworder.cli.figures import Panel, write_plot

        draw: Any = plot.orders if survey.by == "order" else plot.methods
        write_plot([Panel("The table", partial(draw, survey))], path_of(args.plot))
    return code


def _print(args: Namespace, survey: Any) -> None:
    from loworder.views import survey as table
    from loworder.views.records import json_text
    from loworder.views.terminal import print_summary, print_table

    if args.json:
        print(json_text(survey.records()))
    elif args.csv == "-":
        print(table.csv_text(survey), end="")
    else:
        rows = table.cells(survey)
        width = None if any(row[-1] for row in rows) else -1  # leave out a column without remarks
        header = table.header(survey)[:width]
        print_table(table.title(survey), header, [row[:width] for row in rows], prose=("method", "remark"))
        below = request.measure_rows(args) + table.explanations(survey)
        if below:
            print()
            print_summary("", [(label, status.in_flags(text)) for label, text in below])
