"""The error of `auto` beside SLICOT's and pyMOR's on the public benchmarks: python benchmarks/accuracy.py [hinf] [h2]

Every figure is measured by `loworder.distance`; the tests check that against SLICOT and SciPy.
"""

import logging
import sys
import warnings
from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from common import data_file, table

import loworder
from loworder import StateSpace

CASES = {
    "build": (4, 12, 20),
    "CDplayer": (10, 16),
    "iss": (10, 20),
    "beam": (8, 14, 20),
    "heat-cont": (5,),
    "random": (6,),
    "tline": (8, 20),
}


def cases() -> Iterator[tuple[str, StateSpace, int]]:
    for name, orders in CASES.items():
        g = loworder.load(data_file(f"slicot/{name}.mat"))
        A, E = sp.csc_array(g.A).toarray(), np.eye(g.order) if g.E is None else sp.csc_array(g.E).toarray()
        model = StateSpace(la.solve(E, A), la.solve(E, g.B), g.C)
        yield from ((name, model, order) for order in orders)


def slicot_truncation(g: StateSpace, order: int) -> StateSpace:
    from slycot import ab09ad

    return StateSpace(
        *ab09ad("C", "B", "S", g.order, g.inputs, g.outputs, *map(np.array, (g.A, g.B, g.C)), nr=order)[1:4]
    )


def hankel(g: StateSpace, order: int) -> StateSpace:
    return loworder.reduce(g, order, method="hankel").model


def pymor_irka(g: StateSpace, order: int) -> StateSpace:
    from pymor.basic import IRKAReductor, LTIModel, set_log_levels

    set_log_levels({"pymor": logging.CRITICAL})
    reduced = IRKAReductor(LTIModel.from_matrices(*map(np.array, (g.A, g.B, g.C)))).reduce(order)
    A, B, C, _, E = reduced.to_abcde_matrices(format="dense")
    return StateSpace(A, B, C, E=E)


RIVALS = {
    "hinf": {"SLICOT truncation": slicot_truncation, "Hankel approximation": hankel},
    "h2": {"SLICOT truncation": slicot_truncation, "pyMOR IRKA": pymor_irka},
}


def rows(norm: str) -> Iterator[list[object]]:
    ratios = []
    for name, g, order in cases():
        result = loworder.reduce(g, order, norm=norm)
        errors = [loworder.distance(g, rival(g, order), norm) for rival in RIVALS[norm].values()]
        ratios.append([error / result.error for error in (*errors, result.lower_bound)])
        yield [name, order, result.relative_error, *ratios[-1]]
    yield [
        "geometric mean",
        None,
        None,
        *(geometric_mean(filter(np.isfinite, column)) for column in np.transpose(ratios)),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if set(sys.argv[1:]) - set(RIVALS):
        sys.exit(__doc__)
    for chosen in sys.argv[1:] or RIVALS:
        header = ["model", "order", "our relative error", *RIVALS[chosen], "proved bound"]
        table(f"{chosen}: each figure over our error", header, rows(chosen), 3)
