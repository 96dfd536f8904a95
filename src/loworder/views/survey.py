"""The table that `sweep` and `compare` return."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any

from loworder.problem.result import Result
from loworder.problem.wording import error_label
from loworder.systems.display import Rows, html_table, note_rows

COLUMNS = (
    *("order", "method", "norm", "error", "relative_error", "error_kind"),
    *("lower_bound", "truncation_error", "stable", "status", "seconds", "notes"),
)


class Survey(Mapping[Any, Result]):
    """Results by order (from `sweep`) or by method (from `compare`, the best first). It prints as a table.

    An order or a method that gave no model has the status "failed", `model` None, an infinite error, and the
    reason in `notes`.
    """

    def __init__(self, by: str, results: Mapping[Any, Result]) -> None:
        self.by, self._results = by, dict(results)

    def __getitem__(self, key: Any) -> Result:
        return self._results[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def records(self) -> list[dict[str, Any]]:
        """A dictionary of plain values for each row, as `pandas.DataFrame` takes them. A failure's figures are None."""
        records = []
        for key, result in self.items():
            record = {name: getattr(result, name) for name in COLUMNS} | {self.by: key}
            if result.model is None:
                record |= dict.fromkeys(("error", "relative_error", "error_kind", "stable"))
            records.append(record)
        return records

    def __repr__(self) -> str:
        lines = [header(self), *cells(self)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
        return "\n".join([title(self), *table, *(f"{label}: {text}" for label, text in explanations(self))])

    def _repr_html_(self) -> str:
        return html_table(title(self), cells(self), header(self)) + html_table("", explanations(self))


def title(survey: Survey) -> str:
    found = [result for result in survey.values() if result.model is not None]
    if not found:
        return "No model was found"
    what = f"{error_label(found[0].norm)} ({', '.join(dict.fromkeys(result.error_kind for result in found))})"
    if survey.by == "order":
        return f"{what} of method {found[0].method}, by order"
    bound = max(result.lower_bound for result in found)
    floor = f"; the proved lower bound is {bound:.4g}" if bound else ""
    return f"{what} at order {max(result.order for result in survey.values())}, by method{floor}"


def header(survey: Survey) -> list[str]:
    middle = ["lower bound", "error/bound"] if survey.by == "order" else ["error/best"]
    return [survey.by, "error", "relative", *middle, "stable", "seconds", "remark"]


def cells(survey: Survey) -> list[list[str]]:
    """The rows under `header`, as text."""
    best, rows = min((result.error for result in survey.values()), default=0.0), []
    for key, result in survey.items():
        figures = [f"{result.error:.3e}", f"{result.relative_error:.2e}"]
        if survey.by == "order":
            figures.append(f"{result.lower_bound:.3e}" if result.lower_bound else "-")
        yardstick = result.lower_bound if survey.by == "order" else best
        ratio = result.error / yardstick if yardstick else 0.0
        figures += ["-" if not ratio else f"{ratio:.2f}" if ratio < 1000 else ">1000"]
        figures += ["yes" if result.stable else "no"]
        figures = ["-"] * len(figures) if result.model is None else figures
        rows.append([str(key), *figures, f"{result.seconds:.2f}", _remark(key, result)])
    return rows


def _remark(key: Any, result: Result) -> str:
    if result.model is None:
        return "failed"
    if isinstance(key, int) and result.order < key:
        return f"uses only order {result.order}"
    if result.status == "stopped":
        if any(note.startswith("Interrupted") for note in result.notes) and "time limit" not in result.notes[-1]:
            return "interrupted"
        return "stopped at the time limit" if "time limit" in "".join(result.notes[-1:]) else "did not converge"
    return ""


def explanations(survey: Survey) -> Rows:
    """Why rows failed, and the notes that every model has, which are those about the input."""
    found = [result.notes for result in survey.values() if result.model is not None]
    shared = [note for note in found[0] if all(note in notes for notes in found)] if found else []
    prefix = "Order " * (survey.by == "order")
    failed: dict[str, list[Any]] = {}
    for key, row in survey.items():
        if row.model is None:
            failed.setdefault(row.notes[-1], []).append(key)
    labels = (f"{prefix}{first}" + f" and {len(more)} more" * bool(more) for first, *more in failed.values())
    return [*zip(labels, failed, strict=True), *note_rows(shared)]


def csv_text(survey: Survey) -> str:
    """The records without their notes, which may quote a file and so could carry a spreadsheet formula."""
    stream = io.StringIO()
    writer = csv.DictWriter(stream, COLUMNS[:-1], extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(survey.records())
    return stream.getvalue()
