"""The lines of a Touchstone file, sorted into options, keywords, data and comments."""

import re
from dataclasses import dataclass, field

from loworder.errors import InputError
from loworder.io.text import HERTZ, at_line, numbers, quoted

LISTS = ("reference", "mixed-mode order")  # their values may go on over the next lines
KEYWORDS = (
    *LISTS,
    *("version", "number of ports", "two-port data order", "number of frequencies", "number of noise frequencies"),
    *("matrix format", "network data", "noise data", "begin information", "end information", "end"),
)
PORT_NAME = re.compile(r"\s*port\s*(?:\[(\d{1,4})\]|(\d{1,4}))\s*[=:](.*)", re.IGNORECASE)
PORT_IMPEDANCE = re.compile(r"\s*port impedance(.*)", re.IGNORECASE)


@dataclass
class Options:
    """The option line, with the specification's defaults."""

    hertz: float = 1e9
    parameter: str = "S"
    format: str = "MA"
    resistance: list[float] = field(default_factory=lambda: [50.0])
    line: int = field(default=0, compare=False)


@dataclass
class Parts:
    """Keywords and data keep their line numbers. Port names and impedances come from a field solver's comments."""

    options: Options | None = None
    keywords: dict[str, tuple[int, list[str]]] = field(default_factory=dict)
    data: list[tuple[int, str]] = field(default_factory=list)
    names: dict[int, str] = field(default_factory=dict)
    impedances: list[list[float]] = field(default_factory=list)

    def choice(self, keyword: str, choices: tuple[str, ...]) -> str | None:
        """The value of a keyword, in lower case."""
        if keyword not in self.keywords:
            return None
        line, words = self.keywords[keyword]
        if (value := " ".join(words).lower()) not in choices:
            raise at_line(line, f"[{keyword.title()}] is {quoted(value)}, but must be one of {', '.join(choices)}.")
        return value

    def count(self, keyword: str, most: int) -> int | None:
        """The value of a keyword that counts something."""
        if keyword not in self.keywords:
            return None
        line, words = self.keywords[keyword]
        if not re.fullmatch(r"\d{1,18}", value := " ".join(words)) or not 1 <= int(value) <= most:
            raise at_line(line, f"[{keyword.title()}] is {quoted(value)}, but the limit is 1 to {most:,}.")
        return int(value)


def parse(lines: list[str]) -> Parts:
    """Sort the lines. Noise data behind their keyword, the information block and all after [End] are left out."""
    parts, section, impedance = Parts(), "", None
    for number, line in enumerate(lines, 1):
        text, _, remark = line.partition("!")
        text = text.strip()
        impedance = _read_remark(parts, remark, impedance) if remark and not text else None
        if not text or (section == "begin information" and "end information" not in text.lower()):
            continue
        if text[0] == "#":
            options = _options(text[1:].split(), number)
            if parts.options not in (None, options) and parts.data:
                raise at_line(number, "a second, different option line follows the data. Keep one network to a file.")
            parts.options = parts.options or options
        elif text[0] == "[":
            if (section := _read_keyword(parts, text, number)) == "end":
                break
        elif section in LISTS and not _is_complete(parts, section):
            parts.keywords[section][1].extend(text.split())
        elif parts.options is None:
            raise at_line(number, f"{quoted(text)} comes before the option line, such as `# GHz S MA R 50`. Add one, "
                          "or begin a comment with `!`.")  # fmt: skip
        elif section != "noise data":
            parts.data.append((number, text))
    if not parts.data:
        raise InputError(f"It ends at line {len(lines)} without any network data. Export it again.")
    return parts


def _is_complete(parts: Parts, keyword: str) -> bool:
    return len(parts.keywords[keyword][1]) >= (parts.count("number of ports", 10**18) or 10**18)


def _read_keyword(parts: Parts, text: str, number: int) -> str:
    name, closed, value = text[1:].partition("]")
    keyword = " ".join(name.lower().replace("_", " ").split())
    if not closed or keyword not in KEYWORDS:
        raise at_line(number, f"{quoted(text)} is not a keyword of Touchstone 2.0 or 2.1. Correct or remove it.")
    if keyword in parts.keywords:
        raise at_line(number, f"[{keyword.title()}] comes a second time. Keep one network to a file.")
    parts.keywords[keyword] = (number, value.split())
    if keyword == "network data" and value.strip():
        parts.data.append((number, value))
    return keyword


def _options(words: list[str], line: int) -> Options:
    """The fields may come in any order and letter case."""
    found: dict[str, object] = {}
    words = re.sub(r"\bR=?(?=[\d.])", "R ", " ".join(words).upper()).split()
    if len(words) > 1010:
        raise at_line(line, "the option line is too long. Write it as `# GHz S MA R 50`.")
    while words:
        word = words.pop(0)
        value: object = word
        if word == "R":
            count = next((k for k, later in enumerate(words) if later[0].isalpha()), len(words))
            key, value, words = "resistance", resistances(words[:count], line), words[count:]
        elif word.lower() in HERTZ:
            key, value = "hertz", HERTZ[word.lower()]
        elif word in ("S", "Y", "Z", "H", "G", "RI", "MA", "DB"):
            key = "parameter" if len(word) == 1 else "format"
        else:
            raise at_line(line, f"{quoted(word)} is not an option. Write the line as `# GHz S MA R 50`.")
        if found.setdefault(key, value) != value:
            raise at_line(line, f"{quoted(word)} contradicts an earlier option. Write it as `# GHz S MA R 50`.")
    return Options(**found, line=line)  # type: ignore[arg-type]


def resistances(words: list[str], line: int) -> list[float]:
    """Reference resistances."""
    values = numbers(words, line)
    if not values or min(values) <= 0:
        raise at_line(line, "a reference resistance must be a positive number of ohms.")
    return values


def _read_remark(parts: Parts, remark: str, impedance: list[float] | None) -> list[float] | None:
    """Note a port's name or impedances. Returns the impedances that the next comment line may continue."""
    if named := PORT_NAME.match(remark):
        parts.names[int(named[1] or named[2])] = named[3].strip()
    if found := PORT_IMPEDANCE.match(remark):
        remark, impedance = found[1], []
        parts.impedances.append(impedance)
    if impedance is not None:
        try:
            impedance += [float(word) for word in remark.replace("!", " ").split()]
        except ValueError:
            return None
    return impedance
