"""Whether results can be written, asked before any time is spent on them, and where."""

import os
import uuid
from pathlib import Path

from .messages import Argument, InputError


def draft_of(target: Path, process: int) -> Path:
    """Where the process of this number writes a file until it is whole."""
    target = target.resolve()
    return target.with_name(f".{target.name}.{process}.new")


def check_writable(folder: Path) -> None:
    """Try a file in the folder, or in the nearest one above it that exists."""
    existing = [path for path in (folder, *folder.parents) if path.exists()]
    if not existing:
        raise InputError(Argument("out"), f": there is no drive {folder.anchor}")
    # Not tempfile, which on Windows tries name after name in a folder that denies writing.
    probe = existing[0] / f".robustcred-{uuid.uuid4().hex}"
    try:
        os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
        probe.unlink()
    except OSError as error:
        cause = f": cannot write in {existing[0]}: {error.strerror}"
        raise InputError(Argument("out"), cause) from None
