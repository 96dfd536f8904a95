"""What each column of a table holds, from its title or from the caller."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from loworder.errors import InputError, unknown_choice
from loworder.io.table.grid import Grid
from loworder.io.text import Unit, frequency_unit, printable, quoted

ROLES = {
    "f": "frequency",
    "re": "real part",
    "im": "imaginary part",
    "mag": "magnitude",
    "db": "magnitude in dB",
    "deg": "phase in degrees",
    "rad": "phase in radians",
    "skip": "not used",
}
WORDS = {  # in the order in which they decide; a role with "?" still lacks its unit
    "skip": r"coherence",
    "re": r"re|real|realteil",
    "im": r"im|imag|imaginary|imagin[aä]e?rteil",
    "db": r"db[vmu]?|decibels?",
    "deg": r"deg|degs|degrees?|grad|°",
    "rad": r"rad|radians?",
    "phase?": r"phase|phi|ph|ang|angle|arg|theta|φ|θ",
    "log?": r"log ?mag(?:nitude)?",
    "mag": r"mag|magnitude|abs|modulus|betrag|lin|linear",
    "gain?": r"gain|amplitude|ampl|amp",
}
FREQUENCY = r"f|freq|frequency|frequencies|frequenz|fr[eé]quence|frecuencia"
ANGULAR = r"omega|w|ω"
BRACES = re.compile(r"\{[^{}]*\}")  # our own files keep channel names there
SHORTHAND = {  # of impedance analysers
    r"\b([ZY])(?:''|\"|\u2033|_?im(?:ag)?\b)": r"Im \1",
    r"\b([ZY])(?:'|\u2032|_?re(?:al)?\b)": r"Re \1",
    r"\b([ZY])mod\b": r"Mag \1",
    r"\b([ZY])phz\b": r"Phase \1",
    r"^(?:Rs?|Resistance)(?=\W+[mkM]?(?i:ohm|Ω))": "Re Z",
    r"^(?:Xs?|Reactance)(?=\W+[mkM]?(?i:ohm|Ω))": "Im Z",
}
NEGATED = re.compile(r"^(?:-|neg(?:ative|\.)?|minus)[ _]?(?=im|ph|ang|arg)|(?<=phase)[ _]lag", re.IGNORECASE)
IMMITTANCE = re.compile(r"(?:([(\[])|[/_]) ?(?P<prefix>[nu\xb5\u03bcmkKM]?)(?:(?P<ohm>(?i:ohms?|Ω))|S)(?(1) ?[)\]])$")
PREFIXES = {"": 1.0, "n": 1e-9, "u": 1e-6, "\xb5": 1e-6, "\u03bc": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6}
UNSTATED = {  # what a role with "?" leaves open, and the likelier reading
    "phase?": ("is in degrees (deg) or radians (rad)", "deg"),
    "gain?": ("is in dB (db) or a plain ratio (mag)", "db"),
    "log?": ("is in dB (db) or a plain ratio (mag)", "db"),
    "loss?": ("counts a loss as positive (-db) or as negative (db)", "-db"),
}


class Column(NamedTuple):
    """`label` is the title without the words that give the role: the name of the channel."""

    role: str
    label: str = ""
    unit: Unit | None = None
    sign: int = 1  # -1 for a column that holds the negative of its role
    scale: float = 1.0  # to ohms or siemens


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.IGNORECASE)


PATTERNS = {role: _word(pattern) for role, pattern in WORDS.items()}
UNIT = _word(r"[kmgt]?hz|hertz|rad(?:ians?)?(?: ?/ ?| per |[ _])s(?:ec(?:ond)?)?")
FILLER = _word("|".join([*WORDS.values(), r"part|(?<= )in(?= )"]))


def from_title(title: str, own_unit: str) -> Column:
    """The role that a title gives, unless the cells carry their own."""
    braces, text = "".join(BRACES.findall(title)), printable(BRACES.sub("", title))
    text = re.sub(r"(?<![^\W_])([kKmMG])[ _](?=(?i:hz|ohm|Ω))", r"\1", text)  # a prefix that stands apart
    for pattern, words in SHORTHAND.items():
        text = re.sub(pattern, words, text)
    text, negated = NEGATED.subn("", text)
    size = None if UNIT.search(text) else IMMITTANCE.search(text)  # RAD/S is not in siemens
    column = _from_words(text[: size.start()].strip() if size else text, own_unit)
    if size and size["ohm"] and column.role in ("skip", "gain?"):
        column = column._replace(role="mag")
    if size and column.role in ("re", "im", "mag"):
        letter, name = ("Z", "Impedance") if size["ohm"] else ("Y", "Admittance")
        label = name if column.label == letter else column.label
        column = column._replace(label=label, scale=PREFIXES[size["prefix"]])
    if column.role == "db" and _word("loss|attenuation").search(text):
        column = column._replace(role="loss?")
    return column._replace(label=column.label + braces, sign=-1 if negated else 1)


def _from_words(text: str, own_unit: str) -> Column:
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|dB)|(?<=\b[Ff])(?=[kMG]?Hz)", " ", text.replace("_", " _"))
    text = re.sub(r"(?i)\b(re|im|mag|ang|db)(?=[syz]\d)", r"\1 ", text).replace(" _", "_")
    role = next((role for role, pattern in PATTERNS.items() if pattern.search(UNIT.sub("", text))), None)
    found = UNIT.search(text)
    if unit := frequency_unit(own_unit):
        return Column("f", unit=unit)
    if role is None and not own_unit:
        if found or _word(FREQUENCY).search(text):
            return Column("f", unit=frequency_unit(found[0] if found else "Hz" if text.lower() == "freq." else ""))
        if re.fullmatch(ANGULAR, text, re.IGNORECASE):
            return Column("f", unit=frequency_unit("rad/s"))
    if role in (None, "gain?") and re.search(r"\|.+\||[(\[]\s*\w+/\S+\s*[)\]]", text, re.IGNORECASE):
        role = "mag"
    if own_unit:
        role = own_unit.lower()
    label = text if own_unit in ("re", "im") or role is None or "/" in text.partition(")")[2] else FILLER.sub("", text)
    label = re.sub(r"\(\s*\)|\[\s*\]|\|", "", label).strip(" :_-/.,")
    return Column(role or "skip", " ".join(re.sub(r"^\(((?:[^()]|\([^()]*\))*)\)$", r"\1", label).split()))


def from_header(grid: Grid) -> list[Column]:
    """The roles from the nearest header that settles them all; else the error that asks for `columns`."""
    headers = [*grid.headers, [""] * len(grid.units)]
    readings = [[from_title(*pair) for pair in zip(titles, grid.units, strict=True)] for titles in headers]
    complete = [columns for columns in readings if _is_complete(columns)]
    if complete:
        best = next((columns for columns in complete if all(c.unit for c in columns if c.role == "f")), complete[0])
        return max((c for c in complete[:2] if _meaning(c) == _meaning(best)), key=_named, default=best)
    titles, columns = max(zip(headers, readings, strict=True), key=lambda pair: sum(c.role != "skip" for c in pair[1]))
    guess = ["-" * (c.sign < 0) + (UNSTATED[c.role][1] if c.role in UNSTATED else c.role) for c in columns]
    if vague := [(title, c.role) for title, c in zip(titles, columns, strict=True) if c.role.endswith("?")]:
        cause = f"The title {quoted(vague[0][0])} does not say whether it {UNSTATED[vague[0][1]][0]}"
    elif any(titles):
        cause = f"The titles {', '.join(map(quoted, titles[:8]))} do not name a frequency and a complex value"
    else:
        cause = f"No header says what the {len(columns)} columns from line {grid.lines[0]} on hold"
    if not _is_complete([Column(role.lstrip("-")) for role in guess]):
        guess = ["f", *["re", "im"] * ((len(columns) - 1) // 2), *["skip"] * ((len(columns) - 1) % 2)]
    if len(columns) < 3:
        raise InputError(f"{cause}: there are only two columns. Export the phase, or the imaginary part, as well.")
    raise InputError(f"{cause}. Give --columns (columns=), such as {','.join(guess[:41])}, from: {', '.join(ROLES)}.")


def _meaning(columns: list[Column]) -> list[tuple[str, Unit | None]]:
    return [(column.role, column.unit) for column in columns]


def _named(columns: list[Column]) -> int:
    return sum(bool(column.label) for column in columns)


def _is_complete(columns: list[Column]) -> bool:
    roles = {column.role for column in columns}
    polar = bool(roles & {"mag", "db"} and roles & {"deg", "rad"}) and "phase?" not in roles
    return "f" in roles and (polar or roles >= {"re", "im"})


def from_caller(given: Any, grid: Grid) -> list[Column]:
    """Roles such as "f,db,deg". The header still gives the names and the frequency's unit, where it has them."""
    words = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(words, Iterable):
        raise InputError(f'columns must be a text such as "f,db,deg", not {given!r}.')
    roles = [_role(str(word)) for word in words]
    if (
        len(roles) != len(grid.units)
        and len(roles) > grid.positions[-1]
        and len(set(grid.positions)) == len(grid.units)
    ):
        dropped = {role for at, role in enumerate(roles) if at not in grid.positions}
        roles = [roles[at] for at in grid.positions] if dropped == {"skip"} else roles  # columns of text were counted
    if len(roles) != len(grid.units):
        raise InputError(
            f"columns names {len(roles)} columns, but line {grid.lines[0]} has {len(grid.units)} numbers. "
            "Give one role for each, with `skip` for those to leave out."
        )
    if roles.count("f") != 1 or not _is_complete([Column(role.lstrip("-")) for role in roles]):
        raise InputError("columns needs one f, and re with im, or mag or db with deg or rad, as in f,db,deg.")
    headers = [*grid.headers, [""] * len(roles)]
    readings = [[from_title(*pair) for pair in zip(titles, grid.units, strict=True)] for titles in headers]
    read = next((columns for columns in readings if columns[roles.index("f")].unit), readings[0])
    return [
        column._replace(role=role.lstrip("-"), sign=-1 if role[0] == "-" else 1)
        for column, role in zip(read, roles, strict=True)
    ]


def _role(word: str) -> str:
    if re.fullmatch(f"{FREQUENCY}|skip|-|_", word, re.IGNORECASE):
        return "f" if word[0] in "fF" else "skip"
    role = next((role for role, pattern in PATTERNS.items() if pattern.fullmatch(word.removeprefix("-"))), "")
    if role not in ROLES or (word[0] == "-" and role in ("mag", "skip")):
        raise unknown_choice("role of a column", word, [*ROLES, "-re", "-im", "-db", "-deg", "-rad"])
    return "-" * (word[0] == "-") + role
