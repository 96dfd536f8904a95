"""Writing a file so that a failure or a kill leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from loworder.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, without touching a file that is there."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir():
            raise InputError(f"{path} is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise InputError(f"The folder {path.parent} does not exist. Create it, or write somewhere else.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file. Give another name.")
        if not os.access(target.parent, os.W_OK | os.X_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"There is no permission to write {path}. Write somewhere else.")
    except OSError as cause:
        raise InputError(f"Cannot write {path}: {cause.strerror or cause}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` once the block has ended without an error."""
    check_writable(path)
    target = Path(os.path.realpath(path))  # a link stays a link
    scratch = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        with scratch.open("x+b") as stream:
            if target.exists():
                shutil.copymode(target, scratch)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(scratch, target)
    except OSError as cause:
        raise InputError(f"Cannot write {path}: {cause.strerror or cause}.") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as stream:
        stream.write(text.encode("utf-8", "replace"))
