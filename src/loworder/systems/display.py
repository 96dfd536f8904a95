"""Models in words, for `repr`, Jupyter, the terminal and the report."""

from collections.abc import Iterable
from html import escape
from math import isinf, log10, pi
from typing import Any

Rows = list[tuple[str, str]]


def count(number: int, noun: str) -> str:
    """ "1 state", "2 states"."""
    return f"{number} {noun}{'s' * (number != 1)}"


def in_hertz(model: Any) -> bool:
    """Whether the model's frequencies came in hertz, and so are shown in hertz."""
    return str(model.frequency_unit).lower().endswith("hz")


def frequency_text(omega: float, hertz: bool) -> str:
    """A frequency given in rad/s, with the unit in which it is shown."""
    if isinf(omega):
        return "infinity"
    if not hertz:
        return f"{omega:.4g} rad/s"
    value = omega / (2 * pi)
    power = min(int(log10(value) / 3 + 1e-6), 4) if value > 1 else 0
    return f"{value / 1000**power:.4g} {('', 'k', 'M', 'G', 'T')[power]}Hz"


def band_text(low: float, high: float, hertz: bool) -> str:
    return f"{frequency_text(low, hertz)} to {frequency_text(high, hertz)}"


def order_text(model: Any) -> str:
    """The order with its unit: a second-order model counts degrees of freedom."""
    return count(model.order, "degree") + " of freedom" if hasattr(model, "M") else count(model.order, "state")


def headline(model: Any) -> str:
    """The sizes and the time domain on one line. Nothing is computed."""
    pieces = []
    if hasattr(model, "omega"):
        pieces.append(count(len(model.omega), "sample"))
    if getattr(model, "order", None) is not None:
        pieces.append(order_text(model))
    pieces += [count(model.inputs, "input"), count(model.outputs, "output")]
    if hasattr(model, "bounds"):
        pieces.append(count(len(model.bounds), "parameter"))
    if model.kind:
        pieces.append(f"{model.kind} parameters")
    return ", ".join([*pieces, f"dt = {model.dt:g}" if model.dt else "continuous time"])


def model_rows(model: Any) -> Rows:
    """What a model says about itself, as (label, text). Nothing is computed."""
    rows = [("Size", headline(model))]
    if hasattr(model, "omega"):
        rows.append(("Frequencies", band_text(model.omega[0], model.omega[-1], in_hertz(model))))
    if hasattr(model, "bounds"):
        rows.append(("Parameters", str(model.box)))
        if model.degree is not None:
            rows.append(("Form", f"explicit, of degree {model.degree} in the parameters"))
        elif model.values is not None:
            rows.append(("Form", f"a finite set of {count(len(model.values), 'member')}"))
    if model.z0 is not None:
        values = model.z0[:1] if len(set(model.z0)) == 1 else model.z0
        rows.append(("Reference", ", ".join(f"{value:g}" for value in values) + " ohm"))
    for label, names in (("Inputs", model.input_names), ("Outputs", model.output_names)):
        if names:
            rows.append((label, ", ".join(names)))
    return rows


def note_rows(notes: Iterable[str]) -> Rows:
    return [("Note", note) for note in notes]


def html_table(title: str, rows: Iterable[Iterable[str]], header: Iterable[str] = ()) -> str:
    """A table in which every cell is text, whatever it holds."""

    def line(cells: Iterable[str], tag: str) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
        return f"<tr>{inner}</tr>" if inner else ""

    caption = f'<caption style="text-align:left"><b>{escape(title)}</b></caption>' if title else ""
    return f"<table>{caption}{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"
