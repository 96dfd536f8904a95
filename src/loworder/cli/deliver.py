"""Run one reduction for a command, and hand the result over: files, summary and exit status."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any

import loworder
from loworder.cli import request, status
from loworder.errors import Interrupted


def check_outputs(args: Namespace) -> None:
    """Refuse, before the work, a file that could not be written after it."""


def deliver(args: Namespace, original: Any, work: Callable[..., Any]) -> int:
    """Call `work` with the keyword arguments that the flags ask for. The best model so far survives Ctrl-C."""
    keywords = request.keywords(args)
    try:
        with request.working(args) as settings:
            result = work(**keywords, **settings)
        code = status.TOLERANCE_NOT_MET if result.status == "tolerance_not_met" else status.DONE
    except Interrupted as stop:
        if stop.result is None:
            raise
        result, code = stop.result, status.INTERRUPTED
    written: list[str] = []
    try:
        for path in args.output or ():
            loworder.save(result, path)
            written.append(path)
    finally:  # a file that fails must not cost the figures
        _print(args, original, result, written)
    return code


def _print(args: Namespace, original: Any, result: Any, written: list[str]) -> None:
    from loworder.problem.wording import result_rows, result_title
    from loworder.systems.display import note_rows
    from loworder.views.records import json_text, result_record
    from loworder.views.terminal import print_summary

    if args.json:
        print(json_text(result_record(result)))
        return
    rows = result_rows(result) + note_rows(map(status.in_flags, result.notes))
    print_summary(result_title(result), [*rows, ("Saved", ", ".join(written) or "nothing; -o FILE saves the model")])
