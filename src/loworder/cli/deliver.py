"""Run one reduction for a command, and hand the result over: files, summary and exit status."""

import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import loworder
from loworder.cli import request, status
from loworder.cli.destinations import check_outputs, path_of
from loworder.methods.table import METHODS
from loworder.systems.display import Rows, model_rows, note_rows

__all__ = ["check_outputs", "deliver"]


def deliver(args: Namespace, original: Any, work: Callable[..., Any]) -> int:
    """Call `work` with the keyword arguments that the flags ask for. The best model so far survives Ctrl-C."""
    check_outputs(args, original)
    keywords = request.keywords(args)
    with request.working(args) as settings:  # the model is written first: workers can be slow to close
        result, code = status.attempt(partial(work, **keywords, **settings))
        written: list[str] = []
        try:
            written.extend(_write_models(args, original, result))
            if code != status.INTERRUPTED:
                written.extend(_write_pictures(args, original, result))
        finally:  # a file that fails must not cost the figures
            _print(args, original, result, written)
    return code or (status.TOLERANCE_NOT_MET if result.status == "tolerance_not_met" else status.DONE)


def _write_models(args: Namespace, original: Any, result: Any) -> Iterator[str]:
    from loworder.api.files import check_output, save_basis

    model, remark = result.model, ""
    if args.discretize:
        model = loworder.discretize(model, args.discretize[0], method=args.discretize[1])
        remark = f" (discretised by {args.discretize[1]} at dt = {model.dt:g}, after the error was measured)"
    for name in args.output or ():
        row = check_output(name, format=args.output_format)
        omega = getattr(original, "omega", None) if row.sampled else None
        loworder.save(model, name, format=args.output_format, omega=omega)
        is_block = row.name == "spice" and model.kind is None and model.inputs == model.outputs
        yield name + remark + " (a transfer block; --kind S, Y or Z makes it a network)" * is_block
    for name in request.given(args, "save_basis").values():
        save_basis(result, name)
        yield name


def _write_pictures(args: Namespace, original: Any, result: Any) -> Iterator[str]:
    if not (args.plot or args.report):
        return
    from loworder.cli import figures
    from loworder.io.atomic import write_text
    from loworder.views.report import report_page

    plain = hasattr(args, "norm") and not (request.measure_rows(args) or args.keep_structure)
    panels = figures.model_panels(original, result, request.passive(args), getattr(args, "band", None), plain)
    if args.plot:
        figures.write_plot(panels, path_of(args.plot))
        yield args.plot
    if args.report:
        name = path_of(getattr(args, "file", None) or args.controller).name
        page = report_page(
            name,
            replace(result, notes=tuple(map(status.in_flags, result.notes))),
            _rows(args, original, result),
            model_rows(original),
            figures.pictures(panels),
            shlex.join(["loworder", *args.words]),
        )
        write_text(path_of(args.report), page)
        yield args.report


def _rows(args: Namespace, original: Any, result: Any) -> Rows:
    """The result's figures, with what only the request and the original can tell."""
    from loworder.api.describe import feedthrough_change
    from loworder.problem.wording import result_rows

    error, *others = result_rows(result)
    rows = [error, *request.measure_rows(args), *others]
    if request.passive(args):  # the pipeline returns no model that fails the test
        rows.append(("Passive", "yes, at every frequency"))
    if not getattr(args, "keep_feedthrough", True) and (change := feedthrough_change(original, result.model)):
        possible = any(result.norm in row.norms and "keep_feedthrough" in row.honours for row in METHODS)
        rows.append(("Feedthrough", f"D changed by {change:.3g}" + "; --keep-feedthrough keeps it" * possible))
    return rows


def _print(args: Namespace, original: Any, result: Any, written: list[str]) -> None:
    from loworder.problem.wording import result_title
    from loworder.views.records import json_text, result_record
    from loworder.views.terminal import print_summary

    if args.json:
        print(json_text(result_record(result)))
        return
    rows = _rows(args, original, result) + note_rows(map(status.in_flags, result.notes))
    rows += [("Saved", ", ".join(written))] * bool(written)
    print_summary(result_title(result), rows + [("Not saved", "the model; -o FILE saves it")] * (not args.output))
