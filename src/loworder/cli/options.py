"""The groups of flags that the commands share."""

import re
from argparse import ArgumentParser, Namespace
from difflib import get_close_matches
from typing import Any, NoReturn

from loworder.cli import values
from loworder.errors import InputError

PASSIVITY = ("bounded-real", "positive-real")
BY_KIND = "by-kind"  # what a bare --passive stands for
MODEL_HELP = "a model or measurement file, or a built-in model such as example:fom"


class Parser(ArgumentParser):
    """An ArgumentParser whose faults are InputErrors of one line."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        # An abbreviation that works today would be broken by tomorrow's flag.
        settings["allow_abbrev"] = False
        super().__init__(*arguments, **settings)
        self.commands: dict[str, Parser] = {}

    @property
    def flags(self) -> list[str]:
        return list(self._option_string_actions)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        for flag in (word.partition("=")[0] for word in args[: args.index("--") if "--" in args else None]):
            if flag.startswith("--") and flag not in self.flags:
                nearest = get_close_matches(flag[2:], [known[2:] for known in self.flags], n=1, cutoff=0.7)
                self.error(f"unknown flag {flag}" + (f"; did you mean --{nearest[0]}?" if nearest else ""))
        words: list[str] = []
        for word in args:  # argparse would take -1e-3 and -1,0 for flags
            if words and words[-1] in self.flags and re.match(r"-[\d.]", word):
                word = f"{words.pop()}={word}"
            words.append(word)
        return super().parse_args(words, namespace or Namespace())

    def error(self, message: str) -> NoReturn:
        message = message.removeprefix("argument ")
        raise InputError(f"{message}{'' if message.endswith('?') else '.'} See `{self.prog} --help`.")


def settle_passive(words: list[str]) -> list[str]:
    """Keep a bare --passive from taking the name of the model that follows it for a kind of passivity."""
    return [
        f"--passive={BY_KIND}" if word == "--passive" and any(mark in following for mark in "./:\\") else word
        for word, following in zip(words, [*words[1:], ""], strict=False)
    ]


def reading(parser: ArgumentParser, channels: bool = True) -> None:
    """How the input file is read."""
    add = parser.add_argument_group("reading the model").add_argument
    add("--dt", type=float, metavar="SECONDS", help="the sample time, in place of the file's; 0 for continuous time")
    if channels:
        add("--columns", metavar="LIST", help="what a table's columns hold, such as f,db,deg or f,re,im,skip")
        add("--unit", help="the unit of a table's frequencies: Hz, kHz, MHz, GHz or rad/s")
        add("--inputs", metavar="LIST", help="keep these inputs, by name or by number: 1,3-5")
        add("--outputs", metavar="LIST", help="keep these outputs, likewise")
        add("--kind", metavar="S|Y|Z", help="mark the model as a network's parameters, where its file does not")
        add("--z0", type=values.numbers, metavar="OHMS", help="the reference resistance, or one for each port: 50,75")
        add("--variable", metavar="NAME", help="the struct to read from a MAT file with several models")
        add("--format", metavar="NAME", help="the input's format, where neither its name nor its content shows it")


def goal(parser: ArgumentParser) -> None:
    """The order or the tolerance."""
    add = parser.add_argument_group("the goal (give one)").add_argument
    add("-r", "--order", type=values.whole, metavar="R", help="the number of states of the result")
    text = "the relative error allowed, such as 0.01 or 1%%; finds the lowest order for it"
    add("--tol", type=values.fraction, metavar="T", help=text)


def measure(parser: ArgumentParser) -> None:
    """The norm, its weights and its band."""
    add = parser.add_argument_group("measuring the error").add_argument
    add("--norm", metavar="N", help="hinf (the worst case), h2 (energy), l2, l2linf, hankel or nugap")
    add("--band", type=values.band, metavar="LOW:HIGH", help="where the error counts, such as 1MHz:2GHz or 0:10rad/s")
    add("--output-weight", metavar="W", help="a model file, a number, a diagonal 1,10 or a matrix '1,0;2,1'")
    add("--input-weight", metavar="W", help="the same, for the inputs")
    add("--relative", action="store_true", help="weigh by the inverse of the model, at each frequency")


def passive(group: Any, what: str) -> None:
    """--passive, alone or with a kind."""
    text = f"{what}: {' or '.join(PASSIVITY)}; alone, by the file's S, Y or Z"
    group.add_argument("--passive", nargs="?", const=BY_KIND, metavar="KIND", help=text)


def constraints(parser: ArgumentParser) -> None:
    """What the result must satisfy."""
    group = parser.add_argument_group("what the result must keep")
    add = group.add_argument
    add("--keep-dc", action="store_true", help="the static gain, exactly")
    add("--dc-gain", type=values.matrix, metavar="G", help="this static gain, for samples without a point at 0")
    add("--keep-feedthrough", action="store_true", help="D, so that a strictly proper model stays so")
    passive(group, "passivity at every frequency")
    add("--reciprocal", action="store_true", help="a symmetric response")
    add("--keep-structure", action="store_true", help="the form M q'' + D q' + K q of a second-order model")


def method(parser: ArgumentParser, choose: bool = True) -> Any:
    """The method and its own options. Returns the group, for a command to add to."""
    group = parser.add_argument_group("the method")
    add = group.add_argument
    if choose:
        add("--method", default="auto", metavar="M", help="a name from `loworder methods` (default: auto)")
        add("--start", metavar="FILE", help="a model from which an iterative method starts")
    add("--option", type=values.setting, action="append", metavar="NAME=VALUE", help="a method's own; may be repeated")
    return group


def special(group: Any) -> None:
    """The methods' own options that have a flag of their own."""
    add = group.add_argument
    add("--degree", type=values.whole, metavar="K", help="for a family: the degree in the parameters")
    text = "for the nu-gap: say whether this controller is sure to stabilise the original"
    add("--controller", dest="margin_controller", metavar="FILE", help=text)


def work(parser: ArgumentParser, search: bool = True) -> None:
    """How hard to search, and where."""
    add = parser.add_argument_group("the work").add_argument
    if search:
        add("--effort", metavar="E", help="quick, normal or thorough")
        add("--seed", type=values.whole, metavar="N", help="the seed of the random starts (default: 0)")
    add("--jobs", type=values.natural, metavar="N", help="the number of worker processes on this machine")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers share the work")


def outputs(parser: ArgumentParser) -> Any:
    """The files of one reduction. Returns the group, for a command to add to."""
    group = parser.add_argument_group("output")
    text = "save the model in the format of the suffix (.mat, .npz, .cir, .c, ...); may be repeated"
    group.add_argument("-o", "--output", action="append", metavar="OUT", help=text)
    group.add_argument("--output-format", metavar="NAME", help="in place of the suffix's: mat73 gives MAT version 7.3")
    text = "save the model in discrete time, by a zero-order hold or with :tustin"
    group.add_argument("--discretize", type=values.discretisation, metavar="DT[:tustin]", help=text)
    plot(group, "the responses, the error, the poles and more")
    group.add_argument("--report", metavar="FILE.html", help="write one page with the verdict and the plots")
    as_json(group)
    return group


def plot(group: Any, what: str) -> None:
    group.add_argument("--plot", metavar="FILE", help=f"draw {what} (.png, .svg, .pdf)")


def as_json(group: Any) -> None:
    group.add_argument("--json", action="store_true", help="print JSON in place of the summary")
