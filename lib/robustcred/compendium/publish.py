"""Replace a set of files all together, or not at all."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path


def publish(files: Mapping[Path, bytes | None]) -> None:
    """Give each path its content; None removes it. Files that would not change are left alone.

    Everything is written beside its target first. Only renames follow, and a failure undoes them.
    """
    changes = {
        path: content
        for path, content in files.items()
        if (path.read_bytes() if path.exists() else None) != content
    }
    new = {path: path.with_name(f".{path.name}.{os.getpid()}.new") for path in changes}
    old = {path: path.with_name(f".{path.name}.{os.getpid()}.old") for path in changes}
    moves: list[tuple[Path, Path]] = []
    folders = {folder for path in changes for folder in path.parents if not folder.exists()}
    with _uninterrupted():
        try:
            for path, content in changes.items():
                if content is not None:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    new[path].write_bytes(content)
            for path in changes:
                for source, target in [(path, old[path]), (new[path], path)]:
                    if source.exists():
                        moves.append((source, source.replace(target)))
        except OSError:
            for source, target in reversed(moves):
                target.replace(source)
            raise
        finally:
            for leftover in (*new.values(), *old.values()):
                with suppress(OSError):
                    leftover.unlink()
            for folder in sorted(folders, reverse=True):
                with suppress(OSError):
                    folder.rmdir()  # succeeds only for those made here and left empty


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The lock is on the folder itself, and leaves no file."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C, termination and a hang-up for the few milliseconds that publishing takes."""
    stops = [stop for stop in signal.Signals if stop.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    stops *= threading.current_thread() is threading.main_thread()
    handlers = {stop: signal.signal(stop, signal.SIG_IGN) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
