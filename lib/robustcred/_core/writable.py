"""Whether results can be written, asked before any time is spent on them."""

import tempfile
from pathlib import Path


def check_writable(folder: Path) -> None:
    """Try a file in the folder, or in the nearest one above it that exists."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise ValueError(f"--out: cannot write in {nearest}: {error.strerror}") from None
