"""The look that all plots share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from loworder.arrays import Array

# The colours stay distinct for the colour-blind, and the dashes in black and white.
ORIGINAL: dict[str, Any] = {"color": "#0072B2", "linewidth": 2.0}
REDUCED: dict[str, Any] = {"color": "#E69F00", "linewidth": 1.5, "linestyle": "--"}
ERROR: dict[str, Any] = {"color": "#B2182B", "linewidth": 1.1}
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.9}
FORBIDDEN: dict[str, Any] = {"color": "0.5", "alpha": 0.25, "linewidth": 0}


def axes(ax: Axes | None, rows: int = 1) -> Any:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(rows, sharex=True, layout="constrained")[1]


def finish(ax: Axes, title: str, xlabel: str | None = None, ylabel: str | None = None, legend: bool = True) -> Axes:
    """Labels, grid and legend. A name from a file is never read as a formula."""
    ax.set_title(title, parse_math=False, loc="left", fontsize="medium", fontweight="bold")
    if xlabel is not None:
        ax.set_xlabel(xlabel, parse_math=False)
    if ylabel is not None:
        ax.set_ylabel(ylabel, parse_math=False)
    ax.grid(True, color="0.9")
    ax.set_axisbelow(True)
    labels = ax.get_legend_handles_labels()[1]
    if legend and (len(labels) > 1 or any(label.startswith("reduced") for label in labels)):
        ax.legend(fontsize="small", framealpha=0.85)
    return ax


def frequency_axis(ax: Axes, omega: Array, hertz: bool) -> Array:
    """Set the axis up, linear for an evenly spaced sweep and else logarithmic, and give the abscissas."""
    x = omega / (2 * np.pi) if hertz else omega
    linear = np.diff(x).max(initial=0) <= 3 * np.ptp(x) / len(x)
    ax.set_xscale("linear" if linear else "log")
    if hertz and x.max() >= 1e3 and (linear or x[x > 0].min() >= 1e-3):
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.set_xlabel(f"Frequency ({'Hz' if hertz else 'rad/s'})")
    ax.margins(x=0)
    return x if linear else np.where(x > 0, x, np.nan)


def order_axis(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def log_ordinate(ax: Axes, shown: Array, floor: float = 0.0) -> None:
    """A logarithmic ordinate for the values `shown`, cut off at `floor`. All zeros stay on a linear one."""
    shown = shown[np.isfinite(shown) & (shown > 0)]
    if len(shown):
        low, high = max(shown.min(), min(floor, shown.max() / 10)), shown.max()
        room = max((high / low) ** 0.06, 1.2)
        ax.set_ylim(low / room, high * room)
        ax.set_yscale("log")


def channel_name(model: Any, output: int, input: int) -> str:
    """ "S21", "force to position", "input 1 to output 2", or nothing for a model of one nameless channel."""
    if model.kind:
        return f"{model.kind}{output + 1}{',' * (model.inputs > 9)}{input + 1}"
    if model.inputs == model.outputs == 1 and not (model.input_names or model.output_names):
        return ""
    source = model.input_names[input][:30] if model.input_names else f"input {input + 1}"
    target = model.output_names[output][:30] if model.output_names else f"output {output + 1}"
    return "".join(letter if letter.isprintable() else " " for letter in f"{source} to {target}")


def impossible_region(ax: Axes, orders: Array, bounds: Array) -> None:
    """Shade what lies below the proved bounds. An order between two has only the bound of the higher one."""
    order_axis(ax)
    if (bounds > 0).any():
        every, bottom = np.arange(orders[0], orders[-1] + 1), ax.get_ylim()[0]
        heights = bounds[np.searchsorted(orders, every)]
        ax.fill_between(every, bottom, np.maximum(heights, bottom), label="proved impossible", **FORBIDDEN)
        ax.plot(every, np.where(heights > 0, heights, np.nan), label="_bound", marker="_", zorder=1, **GUIDE)


def signed_axes(ax: Axes, points: Array) -> None:
    """Make each axis logarithmic on both sides of 0 if the complex `points` span many decades on it."""
    for parts, set_scale, axis in ((points.real, ax.set_xscale, ax.xaxis), (points.imag, ax.set_yscale, ax.yaxis)):
        sizes = np.abs(parts)[np.abs(parts) > 1e-10 * np.abs(points) + 1e-14 * np.abs(points).max(initial=0)]
        if len(sizes) and sizes.max() > 300 * sizes.min():
            set_scale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
            axis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
    ax.autoscale_view()
