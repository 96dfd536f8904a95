"""Which plots a command draws, and how they reach a file. No window opens."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from loworder import plot
from loworder.api import curves
from loworder.api.inputs import as_model
from loworder.errors import LoworderError, LoworderWarning
from loworder.io.atomic import replacing
from loworder.problem.result import Result
from loworder.problem.wording import error_label
from loworder.systems.display import in_hertz
from loworder.systems.parametric import ParametricModel
from loworder.views import axes as look

SIZE = (6.0, 4.2)  # inches for each plot
DPI = 130


class Panel(NamedTuple):
    description: str
    draw: Callable[..., Any]  # takes ax
    rows: int = 1


def model_panels(
    original: Any, reduced: Any = None, passive: bool | str = False, band: Any = None, plain: bool = False
) -> list[Panel]:
    """Every plot that suits this model or pair. `plain` says that `reduced` is a Result in an unweighted norm."""
    if isinstance(original, ParametricModel):
        return _family_panels(original, reduced, passive, band)
    if band and band[1] < np.inf and curves.is_projected(original):
        original, band = curves.on_band(original, band), None
    small = None if reduced is None else as_model(reduced)
    channel, edges = curves.strongest_channel(original), np.array(band[:2] if band else [])
    marked = partial(_with_edges, edges / (2 * np.pi if in_hertz(original) else 1))
    pair = (original,) if small is None else (original, small)
    omega = curves.covering(edges, *pair) if band else None
    panels = [Panel("Bode diagram", partial(marked, partial(plot.bode, *pair, omega=omega, **channel)), rows=2)]
    if original.inputs * original.outputs > 1:
        panels.append(Panel("Singular values", partial(marked, partial(plot.singular_values, *pair, omega=omega))))
    if passive or original.kind:
        panels.append(Panel("Passivity", partial(plot.passivity, original, small, passive=passive or True)))
    if curves.has_states(original):
        if plain and reduced.lower_bound:
            panels.append(Panel("Error against order", partial(_among_orders, original, reduced)))
        order = curves.states(small) if curves.has_states(small) else None
        if curves.kept_states(original) < curves.dense_form(original).order:  # else there is no stable part
            panels.append(Panel("Hankel singular values", partial(plot.hankel_values, original, order)))
    if curves.has_states(original if small is None else small):
        panels.append(Panel("Poles", partial(plot.poles, original, small)))
        panels.append(Panel("Step response", partial(plot.step, original, small, **channel)))
    return panels


def _with_edges(edges: Any, draw: Callable[..., Any], ax: Any) -> Any:
    """A plot against frequency, veiled outside the band on which the error counts."""
    drawn = draw(ax=ax)
    for one in np.ravel(drawn) if len(edges) else ():
        left, right = one.get_xlim()
        low, high = np.clip(edges, left, right)
        for ends in ((left, low), (high, right)):
            one.axvspan(*ends, color="0.88", alpha=0.6, linewidth=0, zorder=3)
        one.set_xlim(left, right)
    return ax


def _family_panels(family: ParametricModel, reduced: Any, passive: bool | str, band: Any) -> list[Panel]:
    """The error against each parameter, and the plots of one member: the worst, or else the central one."""
    theta = family.box.value(np.zeros(len(family.box))) if family.values is None else family.values[0]
    theta = getattr(reduced, "worst_parameter", None) or theta
    small, label = None if reduced is None else as_model(reduced), family.box.label(theta, 3)
    member = small.at(theta) if isinstance(small, ParametricModel) else small

    def draw_labelled(panel: Panel, ax: Any) -> None:
        top = np.ravel(panel.draw(ax=ax))[0]
        look.finish(top, f"{top.get_title('left')}\nat {label}", legend=False)

    panels = [
        Panel(f"Error against {name}", partial(plot.parameter_error, family, reduced, parameter=name))
        for name in (family.names if isinstance(small, ParametricModel) else ())
    ]
    members = model_panels(family.at(theta), member, passive, band)
    return panels + [panel._replace(draw=partial(draw_labelled, panel)) for panel in members]


def _among_orders(original: Any, result: Result, ax: Any) -> None:
    """The one result, over the bounds of the orders around it."""
    last = min(max(2 * result.order, 10), max(curves.states(original) - 1, result.order))
    orders = np.union1d(np.linspace(curves.kept_states(original), last, 41).round(), [result.order])
    bounds = np.maximum(
        curves.lower_bounds(original, result.norm, orders), result.lower_bound * (orders <= result.order)
    )
    if result.truncation_error:
        ax.plot(result.order, result.truncation_error, "s", color=look.REDUCED["color"], label="balanced truncation")
    ax.plot(result.order, result.error, "o", color=look.ORIGINAL["color"], label="this model")
    look.log_ordinate(ax, np.append(bounds, [result.error, result.truncation_error or 0]), 1e-4 * result.error)
    look.impossible_region(ax, orders, bounds)
    look.finish(ax, "Error against order", "Order", error_label(result.norm))


def _figure(panels: list[Panel]) -> Figure:
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 4 else 3
    rows = -(-len(panels) // columns)
    figure = Figure((SIZE[0] * columns, SIZE[1] * rows), layout="constrained")
    for panel, cell in zip(panels, figure.subfigures(rows, columns, squeeze=False).flat, strict=False):
        try:
            panel.draw(ax=cell.subplots(panel.rows, sharex=True, height_ratios=(3, 2)[: panel.rows]))
        except LoworderError as fault:  # the other plots are still worth having
            warnings.warn(f"{panel.description} could not be drawn: {fault}", LoworderWarning, stacklevel=1)
            cell.clear()
    return figure


def _render(panels: list[Panel], suffix: str) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script shows as boxes
        _figure(panels).savefig(stream, format=suffix.lower().lstrip("."), dpi=DPI)
    return stream.getvalue()


def write_plot(panels: list[Panel], path: Path) -> None:
    """All panels in one picture, in the format of the path's suffix."""
    picture = _render(panels, path.suffix)
    with replacing(path) as stream:
        stream.write(picture)


def pictures(panels: list[Panel]) -> Iterator[tuple[str, bytes]]:
    """The description and a PNG image of each panel."""
    return ((panel.description, _render([panel], "png")) for panel in panels)
