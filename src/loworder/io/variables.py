"""A model as named variables, the layout that MAT, NumPy and Matrix Market files share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from loworder.errors import InputError, unknown_choice
from loworder.io.family_explicit import MARKER, family_from, family_variables
from loworder.io.limits import FORMAT_VERSION, VERSION_KEY, check_entries, check_version
from loworder.io.stored import PICKLED, Opaque, Variables, listing
from loworder.io.text import printable
from loworder.io.time_domain import settle_time_domain
from loworder.systems.base import Model, description
from loworder.systems.channels import channel_indices, select
from loworder.systems.checks import numeric, square_matrix
from loworder.systems.parametric import ParametricModel
from loworder.systems.samples import FrequencyData
from loworder.systems.second_order import SecondOrder
from loworder.systems.statespace import StateSpace

MOST_ENTRIES_UNCUT = 10_000_000
NUMBERS: dict[type, str] = {StateSpace: "A B C D E", SecondOrder: "M D K B C Cv", FrequencyData: "omega response"}
SPELLINGS = {  # ours first, then those of MATLAB and Octave
    "dt": ("dt", "Ts", "tsam"),
    "input_names": ("input_names", "InputName", "inname"),
    "output_names": ("output_names", "OutputName", "outname"),
}
SAVE_READABLY = {
    "frd": "[response, omega] = frdata({0}); response = permute(response, [3 1 2]); "
    "save('model.mat', 'omega', 'response')",
    "sparss": "[A, B, C, D, E, Ts] = sparssdata({0}); save('model.mat', 'A', 'B', 'C', 'D', 'E', 'Ts')",
    "mechss": "[M, D, K, B, C] = mechssdata({0}); save('model.mat', 'M', 'D', 'K', 'B', 'C')",
    **dict.fromkeys(
        ("ss", "tf", "zpk", "idss", "idtf", "genss", "uss"),
        "[A, B, C, D, E, Ts] = dssdata({0}); save('model.mat', 'A', 'B', 'C', 'D', 'E', 'Ts')",
    ),
}


def to_variables(model: Model) -> Variables:
    """What a file holds of a model. Names are lists of texts."""
    if isinstance(model, ParametricModel):
        values = family_variables(model) | description(model)
    elif kind := next((kind for kind in NUMBERS if isinstance(model, kind)), None):
        values = {name: getattr(model, name) for name in NUMBERS[kind].split()} | description(model)
    else:
        raise InputError(f"A {type(model).__name__} cannot be saved. Reduce it, and save the result.")
    stored = {name: list(v) if isinstance(v, tuple) else v for name, v in values.items() if v is not None}
    return stored | {VERSION_KEY: float(FORMAT_VERSION)}


def from_variables(
    variables: Variables, dt: Any = None, variable: str | None = None, inputs: Any = None, outputs: Any = None
) -> Model:
    """The model among the variables, or in the struct `variable`; `dt` takes the place of the file's sample time."""
    if VERSION_KEY in variables:
        check_version(_scalar(VERSION_KEY, variables[VERSION_KEY]))
    place, own = _locate(variables, variable)
    found = _Names(own | (own["lti"] if isinstance(own.get("lti"), dict) else {}))  # Octave keeps dt and names there
    notes = [f"The model is the struct `{place}`."] if place else []
    stated = found.get(*SPELLINGS["dt"])
    if (inputs is not None or outputs is not None) and _is_too_wide(found):
        model, inputs, outputs = _some_channels(found, notes, inputs, outputs), None, None
    else:
        model = replace(LAYOUTS[found.layout() or ""](found, notes), **_description(found))
    if unused := found.unused_like(getattr(model, "A", None)):
        notes.append(f"Not used, though of the size of A: {', '.join(unused)}. A TOML file can make them parameters.")
    model = replace(model, notes=tuple(notes))
    stated = _scalar("The sample time", stated) if stated is not None else 0.0 if VERSION_KEY in variables else None
    return select(settle_time_domain(model, stated, dt), inputs, outputs)


class _Names:
    """Look-up in any letter case, which remembers what was used."""

    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.used: set[str] = set()

    def get(self, *spellings: str) -> Any:
        """The first of these variables that is there and not empty, preferring the exact case."""
        for spelling in spellings:
            for name in [spelling, *(name for name in self.variables if name.lower() == spelling.lower())]:
                if name in self.variables:
                    self.used.add(name)
                    value = self.variables[name]
                    if value is PICKLED:
                        raise InputError(
                            f"{name} is a pickled Python object, which could run code and is never opened. Save plain "
                            "arrays, leave out those that are None, or write the file with loworder.save."
                        )
                    if spelling in ("A", "B", "C") or 0 not in getattr(value, "shape", ()):
                        return value
        return None

    def layout(self) -> str | None:
        """The first of LAYOUTS whose variables are all there."""
        names = {name.lower() for name in self.variables}
        return next((layout for layout in LAYOUTS if names >= set(layout.lower().split())), None)

    def unused_like(self, A: Any) -> list[str]:
        """The sparse matrices of the size of A that were not asked for: terms of a parametric model, as a rule."""
        rest = {name: value for name, value in self.variables.items() if name not in self.used and name[:1] in "AE"}
        return [name for name, value in rest.items() if A is not None and sp.issparse(value) and value.shape == A.shape]


def _places(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    """Every struct and object, with the MATLAB expression that reaches it."""
    if isinstance(value, dict | Opaque):
        yield place, value
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _places(member, f"{place}.{name}" if place else name)
    elif isinstance(value, list):
        for index, member in enumerate(value, 1):
            yield from _places(member, f"{place}({index})")


def _locate(variables: Variables, variable: str | None) -> tuple[str, Variables]:
    places = dict(_places(variables, ""))
    models = [place for place, value in places.items() if isinstance(value, dict) and _Names(value).layout()]
    objects = [p for p, value in places.items() if isinstance(value, Opaque) and value.class_name in SAVE_READABLY]
    if variable is not None and variable not in models + objects and any(models):
        raise unknown_choice("struct with a model", variable, filter(None, models))
    if variable is not None and variable not in models + objects:
        raise InputError(f"There is no struct {variable!r} with a model. The file holds: {listing(variables)}.")
    if variable is None and len(models) > 1 and "" not in models:
        raise InputError(f"It holds several models: {', '.join(models[:20])}. Choose one with --variable (variable=).")
    if chosen := [place for place in models if variable in (None, place)]:
        return chosen[0], places[chosen[0]]
    if objects:
        place = variable or objects[0]
        raise InputError(
            f"`{place}` is a MATLAB {places[place].class_name} object, which only MATLAB can read. "
            f"Save its numbers there with: {SAVE_READABLY[places[place].class_name].format(place)}"
        )
    if hasattr(A := _Names(variables).get("A"), "dtype") and np.iscomplexobj(A):
        square_matrix("A", A)
    raise InputError(
        "It holds no model. A model needs A and B (with C, D, E), or M, K and B (with D, C), or num and den, "
        f"or omega and response. The file holds: {listing(variables)}."
    )


def _output_matrix(found: _Names, B: Any, notes: list[str]) -> Any:
    if (C := found.get("C")) is not None:
        return C
    notes.append("The file has no C, so C is the transpose of B.")
    return B.T if sp.issparse(B) else numeric("B", B).T


def _state_space(found: _Names, notes: list[str]) -> Model:
    A, B = found.get("A"), found.get("B")
    if found.get("E") is None and getattr(found.get("M"), "shape", None) == getattr(A, "shape", ()) != (1, 1):
        notes.append("The file has M but no E, and M is not used. Rename it E if it is the mass matrix.")
    for name in ("InputDelay", "OutputDelay", "InternalDelay", "IODelay"):
        if (delay := found.get(name)) is not None and numeric(name, delay).any():
            raise InputError(f"The model has a delay ({name}). Replace it with `pade`, or save frequency samples.")
    return StateSpace(A, B, _output_matrix(found, B, notes), found.get("D"), E=found.get("E"))


def _is_too_wide(found: _Names) -> bool:
    """Whether a sparse B or C, such as one that gives every state as an output, is better cut before it is dense."""
    ports = [found.get("B"), found.get("C")] if found.layout() == "A B" else []
    return any(sp.issparse(matrix) and math.prod(matrix.shape) > MOST_ENTRIES_UNCUT for matrix in ports)


def _some_channels(found: _Names, notes: list[str], inputs: Any, outputs: Any) -> Model:
    """The chosen channels of a state-space model, taken from its sparse B and C."""
    B, C = found.get("B"), _output_matrix(found, found.get("B"), notes)
    B, C = (sp.csr_array(M if sp.issparse(M) else np.atleast_2d(numeric("B or C", M))) for M in (B, C))
    shape = C.shape[0], B.shape[1]
    check_entries("D", shape)
    ports: Any = StateSpace([], np.zeros((0, shape[1])), np.zeros((shape[0], 0)), **_description(found))
    if (D := found.get("D")) is not None and numeric("D", D).any():
        if np.shape(D) != shape:
            raise InputError(f"D has shape {np.shape(D)} but C and B give {shape}. They must be equal.")
        ports = replace(ports, D=D)
    columns = channel_indices("input", inputs, ports.inputs, ports.input_names)
    rows = channel_indices("output", outputs, ports.outputs, ports.output_names)
    chosen: Any = select(ports, inputs, outputs)
    found.variables |= {"B": B[:, columns], "C": C[rows], "D": chosen.D}
    notes += chosen.notes
    return replace(_state_space(found, notes), **description(chosen))


def _second_order(found: _Names, notes: list[str]) -> Model:
    M, K, B, Cv = square_matrix("M", found.get("M")), found.get("K"), found.get("B"), found.get("Cv")
    C, D, E = found.get("C", "Cp"), found.get("D"), found.get("E")
    if E is not None:  # the names of MORLAB and pyMOR, where D is a feedthrough
        if D is not None and numeric("D", D).any():
            raise InputError("With E as the damping, D is a feedthrough, and a second-order model has none. Remove D.")
        notes.append("The model is of second order, and E is its damping.")
    elif D is None:
        if _looks_like_damping(C, M.shape):
            raise InputError(
                "C is read as the output matrix, but it looks like the damping of M q'' + C q' + K q. "
                "Name the damping D and the output matrix C. If there is no damping, add a D of zeros."
            )
        notes.append("The model is of second order, and has no damping matrix D.")
    elif VERSION_KEY not in found.variables:
        notes.append("The model is of second order, and D is its damping.")
    if C is None and Cv is None:
        C = _output_matrix(found, B, notes)
    return SecondOrder(M, E if E is not None else 0 * M if D is None else D, K, B, C, Cv=Cv)


def _looks_like_damping(C: Any, shape: tuple[int, int]) -> bool:
    """Whether C is of the size of M, and does more than pick out coordinates."""
    if getattr(C, "shape", None) != shape or shape == (1, 1):
        return False
    return not np.isin(C.data if sp.issparse(C) else numeric("C", C), (0, 1)).all()


def _samples(found: _Names, notes: list[str]) -> Model:
    omega, response = numeric("omega", found.get("omega")), numeric("response", found.get("response"), complex)
    if omega.size != max(omega.shape, default=1):
        raise InputError(f"omega must be a vector, but its shape is {omega.shape}.")
    if response.size == omega.size:
        response = response.ravel()
    elif response.ndim == 2 and len(response) == omega.size:  # MATLAB drops a last dimension of 1
        response = response[:, :, None]
    elif response.ndim == 3 and len(response) != omega.size == response.shape[2]:
        response = np.moveaxis(response, 2, 0)
        notes.append("`response` was read as outputs x inputs x frequencies.")
    return FrequencyData(omega.ravel(), response)


def _polynomials(found: _Names, notes: list[str]) -> Model:
    num, den = found.get("num"), found.get("den")
    if any(isinstance(part, list) and len(part) != 1 for part in (num, den)):
        raise InputError("num and den hold several channels. Save the matrices A, B, C and D of the model instead.")
    notes.append("num and den were read as coefficients in descending powers.")
    return StateSpace.from_tf(numeric("num", num).squeeze(), numeric("den", den).squeeze())


LAYOUTS: dict[str, Callable[[_Names, list[str]], Model]] = {
    MARKER: lambda found, notes: family_from(found.get),
    "A B": _state_space,
    "M K B": _second_order,
    "omega response": _samples,
    "num den": _polynomials,
}


def _description(found: _Names) -> dict[str, Any]:
    """The optional fields. A variable that only shares a name with one of them, such as a state z0, is left alone."""
    fields: dict[str, Any] = {}
    for field in ("input_names", "output_names"):
        names = found.get(*SPELLINGS[field])
        names = [names] if isinstance(names, str) else names
        if isinstance(names, list) and all(isinstance(name, str) for name in names) and any(names):
            fields[field] = tuple(printable(name) for name in names)
    if isinstance(kind := found.get("kind"), str) and kind.upper() in ("S", "Y", "Z"):
        fields["kind"] = kind
    if "kind" in fields or VERSION_KEY in found.variables:
        fields["z0"] = found.get("z0")
    if isinstance(unit := found.get("frequency_unit"), str) and unit:
        fields["frequency_unit"] = printable(unit)
    return fields


def _scalar(name: str, value: Any) -> float:
    if (array := numeric(name, value)).size != 1:
        raise InputError(f"{name} must be one number, but its shape is {array.shape}.")
    return float(array.item())
