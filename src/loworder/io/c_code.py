"""A discrete model as a C function that needs no library and no header."""

from pathlib import Path
from string import Template

from loworder.arrays import Array
from loworder.errors import InputError
from loworder.io.atomic import write_text
from loworder.io.limits import STAMP
from loworder.io.sampling import check_has_response
from loworder.io.text import comment, identifier
from loworder.systems.algebra import dense
from loworder.systems.base import Model
from loworder.systems.statespace import StateSpace
from loworder.transforms.descriptor import standard_form

SOURCE = Template("""\
/* A discrete model, written by loworder ($stamp).
 *
 * Call ${name}_step once in every sample time. Begin with x at zero; x, u and y must not overlap.
 * y = C x + D u, and then x becomes A x + B u.
$channels */

#define ${NAME}_STATES $n
#define ${NAME}_INPUTS $m
#define ${NAME}_OUTPUTS $p
#define ${NAME}_SAMPLE_TIME $dt

void ${name}_step(double *x, const double *u, double *y);

/* [A B; C D] */
static const double ${name}_matrix[${NAME}_STATES + ${NAME}_OUTPUTS][${NAME}_STATES + ${NAME}_INPUTS] = {
$rows
};

void ${name}_step(double *x, const double *u, double *y)
{
    double next[${NAME}_STATES + ${NAME}_OUTPUTS];
    int i, j;

    for (i = 0; i < ${NAME}_STATES + ${NAME}_OUTPUTS; i++) {
        next[i] = 0.0;
        for (j = 0; j < ${NAME}_STATES; j++)
            next[i] += ${name}_matrix[i][j] * x[j];
        for (j = 0; j < ${NAME}_INPUTS; j++)
            next[i] += ${name}_matrix[i][${NAME}_STATES + j] * u[j];
    }
    for (i = 0; i < ${NAME}_STATES; i++)
        x[i] = next[i];
    for (i = 0; i < ${NAME}_OUTPUTS; i++)
        y[i] = next[${NAME}_STATES + i];
}
""")


def check(model: Model, path: Path) -> None:
    """A step function is one model in discrete time."""
    check_has_response(model)
    if not model.dt:
        raise InputError(
            "A C step function needs a discrete model, and this one is continuous. "
            "Use --discretize DT, or loworder.discretize(model, dt)."
        )


def write(model: Model, path: Path) -> None:
    """The function and its constants are named after the file."""
    if not isinstance(model, StateSpace):
        raise InputError("A step function needs a model, not samples. Fit one with `reduce` first.")
    standard = standard_form(model)
    if standard.polynomial is not None:
        raise InputError("The model's output depends on future inputs, so it has no step function. Write a .mat file.")
    system, name = standard.proper, identifier(path.stem)
    sides = {"u": model.input_names or (), "y": model.output_names or ()}
    channels = [f" * {side}[{k}]: {comment(text)}\n" for side, names in sides.items() for k, text in enumerate(names)]
    rows = [*map(_row, dense(system.A), system.B), *map(_row, system.C, system.D)]
    sizes = {"n": system.order, "m": system.inputs, "p": system.outputs, "dt": repr(model.dt)}
    names = {"name": name, "NAME": name.upper(), "stamp": STAMP}
    write_text(path, SOURCE.substitute(sizes | names, channels="".join(channels), rows=",\n".join(rows)))


def _row(left: Array, right: Array) -> str:
    values = [repr(value) for value in left.tolist() + right.tolist()]
    return "    {" + ",\n     ".join(", ".join(values[at : at + 4]) for at in range(0, len(values), 4)) + "}"
