"""Replace a set of files all together, or not at all."""

import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from .lock import locked

__all__ = ["Files", "locked", "publish"]

# The content that each path is to have; None for no file.
Files: TypeAlias = dict[Path, bytes | None]


def publish(files: Mapping[Path, bytes | None]) -> None:
    """Give each path its content; None removes it. Files that would not change are left alone.

    Everything is written beside its target first. Only renames follow, and a failure undoes them.
    """
    changes = {path: content for path, content in files.items() if _content(path) != content}
    drafts = {path: _beside(path, "new") for path in changes}
    backups = {path: _beside(path, "old") for path in changes}
    new_folders = {folder for path in changes for folder in path.parents if not folder.exists()}
    with _uninterrupted():
        try:
            for path, content in changes.items():
                if content is not None:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    drafts[path].write_bytes(content)
            moves = []
            for path, content in changes.items():
                if path.exists():
                    moves.append((path, backups[path]))
                if content is not None:
                    moves.append((drafts[path], path))
            _move_all_or_none(moves)
        finally:
            for leftover in (*drafts.values(), *backups.values()):
                with suppress(OSError):
                    leftover.unlink()
            for folder in sorted(new_folders, reverse=True):
                with suppress(OSError):
                    folder.rmdir()  # succeeds only for those left empty


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{os.getpid()}.{suffix}")


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    made = []
    try:
        for source, target in moves:
            source.replace(target)
            made.append((source, target))
    except OSError:
        for source, target in reversed(made):
            target.replace(source)
        raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C, termination and a hang-up for the few milliseconds that publishing takes."""
    handlers = {}
    if threading.current_thread() is threading.main_thread():  # no other thread gets signals
        for stop in signal.Signals:
            if stop.name in ("SIGINT", "SIGTERM", "SIGHUP"):
                handlers[stop] = signal.signal(stop, signal.SIG_IGN)
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
