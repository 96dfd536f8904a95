"""The entry point: one command, one message for a fault, one exit status.

A command is a module with SUMMARY, EXAMPLES, `arguments(parser)` and `run(args)`. It imports the numerics inside `run`.
"""

import io
import os
import sys
import warnings
from argparse import Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from importlib import import_module

from loworder import __version__
from loworder.cli import status
from loworder.cli.options import Parser, settle_passive
from loworder.errors import Interrupted, LoworderError, LoworderWarning, unknown_choice

COMMANDS = ("reduce", "info", "error", "sweep", "compare", "controller", "methods")

DESCRIPTION = "Reduce a linear model to a small one, with its true error and a proved lower bound."
EPILOG = """\
examples:
  loworder info example:fom
  loworder sweep example:fom --plot orders.png
  loworder reduce example:fom --order 10 -o small.mat
  loworder reduce --help

exit status:
  0 done; 2 bad input or no model found; 3 tolerance not met; 130 Ctrl-C.
  With 3 and 130 the best model so far is written."""


def build_parser() -> Parser:
    parser = Parser("loworder", description=DESCRIPTION, epilog=EPILOG, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("--version", action="version", version=f"loworder {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name in COMMANDS:
        module = import_module(f"loworder.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog="examples:\n" + "\n".join(f"  {line.strip()}" for line in module.EXAMPLES.strip().splitlines()),
            formatter_class=RawDescriptionHelpFormatter,
        )
        module.arguments(command)
        command.set_defaults(run=module.run)
        parser.commands[name] = command
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name from a file may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", LoworderWarning)
            warnings.showwarning = lambda message, *_, **__: status.complain("warning", str(message))
            code = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return code
    except KeyboardInterrupt as stop:
        status.complain("interrupted", "there was no model yet." if isinstance(stop, Interrupted) else "Ctrl-C.")
        return status.INTERRUPTED
    except BrokenPipeError:  # the reader, `head` say, has what it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status.DONE
    except MemoryError:
        status.complain("error", "Out of memory. Give sparse matrices, fewer channels or a lower order.")
    except (LoworderError, OSError) as fault:
        status.complain("error", str(fault))
    return status.BAD_INPUT


def _run(words: list[str]) -> int:
    parser = build_parser()
    if words and not words[0].startswith("-") and words[0] not in parser.commands:
        raise unknown_choice("command", words[0], parser.commands)
    try:
        if not words or words[0] not in parser.commands:
            parser.parse_args(words)
            parser.print_help()
            return status.DONE
        args = parser.commands[words[0]].parse_args(settle_passive(words[1:]), Namespace(words=words))
    except SystemExit:  # argparse has printed the help or the version
        return status.DONE
    return int(args.run(args))
