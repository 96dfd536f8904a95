"""How a command ends: its exit status, and its message on standard error."""

import re
import sys
from collections.abc import Callable
from typing import Any

from loworder.errors import Interrupted

DONE, BAD_INPUT, TOLERANCE_NOT_MET, INTERRUPTED = 0, 2, 3, 130

_SWITCHES = "keep_dc|keep_feedthrough|keep_structure|stable_controller"
_SETTINGS = "passive|norm|method|effort|feedback|objective|degree|columns|unit|kind|z0|dt|variable"


def attempt(work: Callable[[], Any]) -> tuple[Any, int]:
    """What `work` returns and DONE, or after Ctrl-C its best result so far and INTERRUPTED."""
    try:
        return work(), DONE
    except Interrupted as stop:
        if stop.result is None:
            raise
        return stop.result, INTERRUPTED


def in_flags(message: str) -> str:
    """The library's message, with its keyword arguments spelled as flags."""
    message = re.sub(r" \(\w+=\)", "", message).replace("itself as keep_dc", "itself with --dc-gain")
    message = message.replace("an order or a tolerance (tol)", "--order or --tol")
    start = r"(?<![\w/\\.'\"-])"
    message = re.sub(rf"{start}({_SWITCHES})(=True)?(?![\w/\\]|\.\w)", lambda m: "--" + m[1].replace("_", "-"), message)
    message = re.sub(rf"{start}({_SETTINGS})=(['\"])([^'\"]*)\2", r"--\1 \3", message)
    return re.sub(rf"{start}({_SETTINGS})=([+-]?\d)", r"--\1 \2", message)


def complain(what: str, message: str) -> None:
    """One message on standard error."""
    from loworder.views.terminal import printable

    print(*map(printable, f"loworder: {what}: {in_flags(message)}".splitlines()), sep="\n", file=sys.stderr)
