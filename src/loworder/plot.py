"""Plots. Each draws on the Matplotlib axes `ax`, or on a new figure, and returns the axes.

`model` is anything that `reduce` takes, and `reduced` a model or a Result. `omega` is in rad/s; the axis is in hertz
where the input was. A channel is a name, or a number from 1. A large sparse model is drawn through its surrogate.
"""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from loworder.analysis.passivity import BOUNDED, excess
from loworder.api import curves
from loworder.api.inputs import as_model
from loworder.api.measure import hankel_singular_values
from loworder.api.request import as_original, check_comparable, passivity_kind, whole_number
from loworder.api.weights import is_plain_function
from loworder.arrays import Array
from loworder.errors import InputError
from loworder.problem.result import Result
from loworder.problem.wording import error_label
from loworder.systems.channels import channel_indices
from loworder.systems.checks import numeric
from loworder.systems.display import in_hertz
from loworder.views import axes as look

__all__ = [
    "bode",
    "hankel_values",
    "methods",
    "orders",
    "parameter_error",
    "passivity",
    "poles",
    "singular_values",
    "step",
]


def singular_values(model: Any, reduced: Any = None, *, omega: Any = None, ax: Axes | None = None) -> Axes:
    """The singular values against frequency, and the largest one of the unweighted error."""
    models, omega = _with_frequencies(model, reduced, omega)
    ax = look.axes(ax)
    x, responses = look.frequency_axis(ax, omega, in_hertz(models[0])), [curves.values(m, omega) for m in models]
    shown = []
    for values, (label, style) in zip(responses, _styles(models), strict=True):
        gains = _singular(values)
        ax.plot(x, gains[:, 0], label=label, **style)
        ax.plot(x, gains[:, 1:6], **style | {"linewidth": 0.8, "alpha": 0.55})
        shown.append(gains[:, :6].ravel())
    floor = 1e-10 * min(np.nanmax(gains, initial=0) for gains in shown)
    if len(models) > 1:
        shown.append(error := _singular(responses[0] - responses[1])[:, 0])
        ax.plot(x, error, label="error", **look.ERROR)
        floor = min(1e-3 * np.nanmax(error, initial=0), 1e5 * floor)
    look.log_ordinate(ax, np.concatenate(shown), floor)
    return look.finish(ax, "Singular values" if responses[0][0].size > 1 else "Gain", ylabel="Gain")


def bode(
    model: Any, reduced: Any = None, *, output: int | str = 1, input: int | str = 1, omega: Any = None, ax: Any = None
) -> Any:
    """The magnitude and the phase of one channel, and the error's magnitude. One axes in place of two gets no phase."""
    models, omega = _with_frequencies(model, reduced, omega)
    row, column, name = _channel(models[0], output, input)
    ax = look.axes(ax, rows=2)
    top, *below = [ax] if isinstance(ax, Axes) else list(ax)
    x = [look.frequency_axis(one, omega, in_hertz(models[0])) for one in (*below, top)][-1]
    responses = [curves.values(one, omega)[:, row, column] for one in models]
    phases = [_phase(values) for values in responses]
    common = np.nan_to_num(np.abs(responses), posinf=0).min(axis=0)  # without an outlier that only the data have
    apart = np.nan_to_num(np.abs(responses[0] - responses[-1]), nan=np.inf)
    anchor = np.argmax(common - apart)  # whole turns are matched where the two are large and alike
    for values, phase, (label, style) in zip(responses, phases, _styles(models), strict=True):
        top.plot(x, _decibels(values), label=label, **style)
        for bottom in below:
            bottom.plot(x, phase + 360 * np.round((phases[0][anchor] - phase[anchor]) / 360), **style)
            look.finish(bottom, "", ylabel="Phase (degrees)")
            top.set_xlabel("")
    floor = np.nanmax(_decibels(common), initial=-6000) - 200
    if len(models) > 1:
        top.plot(x, error := _decibels(responses[0] - responses[1]), label="error", **look.ERROR)
        floor = min(np.nanmax(error, initial=-6000) - 60, floor + 100)
    if top.get_ylim()[0] < floor:
        top.set_ylim(bottom=floor)
    look.finish(top, "Bode diagram" + f", {name}" * bool(name), ylabel="Magnitude (dB)")
    return ax


def hankel_values(model: Any, order: int | None = None, *, ax: Axes | None = None) -> Axes:
    """The leading Hankel singular values of the stable part. With `order`, those that a reduction drops are hollow."""
    values, order = hankel_singular_values(model), None if order is None else whole_number("The order", order)
    kept = len(values) if order is None else max(order - curves.kept_states(as_model(model)), 0)
    values = values[: 50 if order is None else max(30, 2 * kept)]
    values = values[values > 1e-16 * values.max(initial=0)]
    ax, index = look.axes(ax), np.arange(1, len(values) + 1)
    dots: dict[str, Any] = look.ORIGINAL | {"linestyle": "", "marker": "o", "markersize": 5}
    ax.plot(index[:kept], values[:kept], label="kept", **dots)
    if kept < len(values):
        ax.plot(index[kept:], values[kept:], label="dropped", markerfacecolor="white", **dots)
    look.log_ordinate(ax, values)
    look.order_axis(ax)
    return look.finish(ax, "Hankel singular values", "State", "Value")


def poles(model: Any, reduced: Any = None, *, ax: Axes | None = None) -> Axes:
    """The poles and the boundary of stability. Axes that must span many decades are logarithmic in both directions."""
    models = _models(model, reduced)
    ax, first = look.axes(ax), models[0]
    hertz = in_hertz(first) and not first.dt
    marks: list[dict[str, Any]] = [{"marker": "x", "markersize": 4}, {"marker": "o", "markerfacecolor": "none"}]
    found = []
    for one, (label, style), mark in zip(models, _styles(models), marks, strict=False):
        if curves.has_states(one) or one is models[-1]:
            found.append(curves.poles(one) / (2 * np.pi if hertz else 1))
            label += " (its surrogate)" * curves.is_projected(one)
            ax.plot(found[-1].real, found[-1].imag, label=label, **style | mark | {"linestyle": ""})
    if first.dt:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        ax.plot(circle.real, circle.imag, **look.GUIDE)
        ax.set_aspect("equal", adjustable="datalim")
        return look.finish(ax, "Poles", "Real part", "Imaginary part")
    ax.axvline(0, **look.GUIDE)
    look.signed_axes(ax, np.concatenate(found))
    unit = "Hz" if hertz else "rad/s"
    return look.finish(ax, "Poles", f"Real part ({unit})", f"Imaginary part ({unit})")


def step(
    model: Any,
    reduced: Any = None,
    *,
    output: int | str = 1,
    input: int | str = 1,
    duration: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The step response of one channel for `duration` seconds, by default until it settles, and the error."""
    models = _models(model, reduced)
    row, column, name = _channel(models[0], output, input)
    drawn = [pair for pair in zip(models, _styles(models), strict=True) if curves.has_states(pair[0])]
    if duration is not None and not 0 < duration < np.inf:
        raise InputError(f"duration must be a positive number of seconds, not {duration!r}.")
    if not drawn:
        raise InputError("A step response needs a state-space model. Fit one with `reduce` first.")
    duration = duration or curves.settling_time(drawn[0][0])
    ax, traces, stairs = look.axes(ax), [], "steps-post" if models[0].dt else "default"
    for one, (label, style) in drawn:
        times, values = curves.step_response(one, duration)
        traces.append(values[:, row, column])
        ax.plot(times, traces[-1], label=label, drawstyle=stairs, **style)
    if len(traces) > 1:
        ax.plot(times, traces[0] - traces[1], label="error", drawstyle=stairs, **look.ERROR)
    ax.margins(x=0)
    return look.finish(ax, "Step response" + f", {name}" * bool(name), "Time (s)", "Output")


def passivity(
    model: Any, reduced: Any = None, *, passive: bool | str = True, omega: Any = None, ax: Axes | None = None
) -> Axes:
    """The gain against 1, or the least eigenvalue of the Hermitian part against 0, beyond the samples' band too."""
    models, grid = _with_frequencies(model, reduced, omega)
    if (kind := passivity_kind(models[0], passive)) is None:
        raise InputError("Name the test: passive='bounded-real' or passive='positive-real'.")
    if omega is None and len(models) > 1 and not curves.has_states(models[0]):
        grid = curves.wide_frequencies(models[1], grid)
    ax, limit = look.axes(ax), float(kind == BOUNDED)
    x = look.frequency_axis(ax, grid, in_hertz(models[0]))
    for one, (label, style) in zip(models, _styles(models), strict=True):
        values, y = curves.values(one, grid), np.full(len(grid), np.nan)
        finite = np.isfinite(values).all(axis=(1, 2))
        y[finite] = limit + excess(values[finite], kind) * (1 if limit else -1)
        ax.plot(x, y, label=label, **style)
    ax.axhline(limit, **look.GUIDE)
    low, high = ax.get_ylim()
    low, high = (low, high + 0.08 * (high - low)) if limit else (low - 0.08 * (high - low), high)
    ax.axhspan(limit, high if limit else low, label="not passive", **look.FORBIDDEN)
    ax.set_ylim(low, high)
    what = "Largest singular value" if limit else "Least eigenvalue of (G + G*) / 2"
    return look.finish(ax, f"Passivity ({kind})", ylabel=what)


def orders(survey: Mapping[int, Result], *, ax: Axes | None = None) -> Axes:
    """The error of a `sweep` against the order, over the region that is proved impossible."""
    results = _rows(survey, Integral, "sweep")
    ax, x = look.axes(ax), np.array(list(results))
    error, bound, truncation = (
        np.array([getattr(result, name) for result in results.values()], float)
        for name in ("error", "lower_bound", "truncation_error")
    )
    first = next(iter(results.values()))
    if np.isfinite(truncation).any():
        ax.plot(x, truncation, label="balanced truncation", marker="s", markersize=4, **look.REDUCED)
    ax.plot(x, error, label=f"loworder ({first.method})", marker="o", markersize=5, **look.ORIGINAL)
    look.log_ordinate(ax, np.concatenate([error, bound, truncation]), 1e-2 * error.min())
    look.impossible_region(ax, x, bound)
    return look.finish(ax, "Error against order", "Order", error_label(first.norm))


def methods(survey: Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """The error of each method of a `compare`, beside the region that is proved impossible."""
    results = {name: row for name, row in _rows(survey, str, "compare").items() if np.isfinite(row.error)}
    ax, errors = look.axes(ax), np.array([result.error for result in results.values()])
    ax.plot(errors, list(results), "o", color=look.ORIGINAL["color"], label="error")
    bound = max((result.lower_bound for result in results.values()), default=0.0)
    if len(errors) and errors.min() > 0:
        low = max(bound, errors.min() / 10) if bound else errors.min()
        ax.set_xscale("log" if errors.max() > 10 * low else "linear")
        ax.set_xlim(low / 1.5 if errors.max() > 10 * low else 0, errors.max() * 1.15)
    if bound:
        ax.axvspan(ax.get_xlim()[0], max(bound, ax.get_xlim()[0]), label="proved impossible", **look.FORBIDDEN)
    ax.invert_yaxis()
    any_row = next(iter(survey.values()))
    return look.finish(ax, f"Methods at order {any_row.order}", error_label(any_row.norm))


def parameter_error(family: Any, reduced: Any, *, parameter: int | str = 1, ax: Axes | None = None) -> Axes:
    """The H-infinity error at values that the fit has not used, against one parameter (by name, or from 1)."""
    family = as_model(family)
    thetas, errors = curves.parameter_errors(family, as_model(reduced))
    choices: list[Any] = [*family.names, *range(1, len(family.names) + 1)]
    if parameter not in choices:
        raise InputError(f"There is no parameter {parameter!r}. Choose from: {', '.join(family.names)}.")
    ax, k = look.axes(ax), choices.index(parameter) % len(family.names)
    rising, joined = np.argsort(thetas[:, k]), "-" if len(family.names) == 1 else ""
    ax.plot(thetas[rising, k], errors[rising], marker="o", markersize=4, linestyle=joined, label="error", **look.ERROR)
    if isinstance(reduced, Result) and reduced.lower_bound and reduced.norm == "hinf":
        ax.axhline(reduced.lower_bound, label="proved floor of the worst error", linestyle=":", **look.GUIDE)
    ax.set_xscale(family.scales[k])
    ax.set_ylim(0, 1.1 * errors[np.isfinite(errors)].max(initial=0) or None)
    return look.finish(ax, "Error over the parameter range", family.names[k], error_label("hinf"))


def _models(model: Any, reduced: Any, band: Any = None) -> list[Any]:
    if is_plain_function(model) and band is None:
        raise InputError("A function can only be drawn against frequency, at frequencies given as omega.")
    models = [as_original(model, band), *([] if reduced is None else [as_model(reduced)])]
    check_comparable(models[0], models[-1], "The reduced model")
    return models


def _with_frequencies(model: Any, reduced: Any, omega: Any) -> tuple[list[Any], Array]:
    if omega is None:
        models = _models(model, reduced)
        return models, curves.frequencies(*models)
    grid = np.unique(numeric("omega", omega))
    if len(grid) < 2 or grid[0] < 0:
        raise InputError("omega must hold two frequencies or more, in rad/s, and no negative one.")
    return _models(model, reduced, (grid[0], grid[-1])), grid


def _styles(models: list[Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "original", look.ORIGINAL
    if len(models) > 1:
        yield "reduced" + (f", order {models[1].order}" if hasattr(models[1], "order") else ""), look.REDUCED


def _channel(model: Any, output: int | str, input: int | str) -> tuple[int, int, str]:
    rows = channel_indices("output", output, model.outputs, model.output_names)
    columns = channel_indices("input", input, model.inputs, model.input_names)
    if len(rows) * len(columns) > 1:
        raise InputError("This plot shows one output and one input. For all channels, use singular_values.")
    return rows[0], columns[0], look.channel_name(model, rows[0], columns[0])


def _rows(survey: Any, key: type, source: str) -> dict[Any, Result]:
    if not isinstance(survey, Mapping) or not all(isinstance(name, key) for name in survey):
        raise InputError(f"This plot needs the table that `{source}` returns.")
    if not (rows := {name: result for name, result in survey.items() if result.model is not None}):
        raise InputError("The table holds no model, so there is nothing to draw.")
    return rows


def _singular(values: Array) -> Array:
    gains = np.full((len(values), min(values.shape[1:])), np.nan)
    finite = np.isfinite(values).all(axis=(1, 2))
    gains[finite] = np.linalg.svdvals(values[finite])
    return gains


def _decibels(values: Array) -> Array:
    return 20 * np.log10(np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan))


def _phase(values: Array) -> Array:
    """Unwrapped, and left out where the response is so small that its phase is rounding noise."""
    sizes, phase = np.nan_to_num(np.abs(values), posinf=0), np.full(len(values), np.nan)
    sound = sizes > 1e-12 * sizes.max()
    phase[sound] = np.degrees(np.unwrap(np.angle(values[sound])))
    return phase
