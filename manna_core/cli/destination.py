"""Getting text safely into a file, a pipe or a console.

An existing file keeps its permissions, and a symbolic link keeps pointing at it. Devices and named
pipes are written in place. On a console that is not UTF-8, text shows missing characters as escapes
and JSON is pure ASCII; other formats stay UTF-8 when redirected.
"""

import codecs
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from manna_core.model.errors import InputError
from manna_core.reports.characters import printable
from manna_core.reports.text import Screen

Write = Callable[[str | bytes], None]

_MOST_LINKS = 40


def check_destination(path: Path, inputs: Iterable[str]) -> None:
    """Refuse a path that cannot be written, or that is one of the inputs under any name."""
    with _explaining_errors(path):
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give -o the name of a file.")
        for name in inputs:
            if path.is_file() and _same_file(path, 0 if name == "-" else name):
                source = "standard input" if name == "-" else f"the input {name}"
                raise InputError(f"Writing {path} would overwrite {source}. Give -o another name.")
        if _is_stream(path):
            return
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            folder = target.parent if path.is_symlink() else path.parent
            raise InputError(
                f"Cannot write {path}: there is no folder {folder}. Make it, or choose another."
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Give -o another name.")
        draft = _draft_of(target)
        draft.touch(exist_ok=False)
        draft.unlink()


def is_standard_output(path: Path | None) -> bool:
    return path is None or str(path) == "-" or (_is_descriptor(path) and _same_file(path, 1))


def standard_screen() -> Screen:
    encoding = codecs.lookup(getattr(sys.stdout, "encoding", None) or "utf-8").name
    return Screen(encoding, shutil.get_terminal_size().columns if is_terminal() else None)


def is_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


@contextmanager
def standard_output(*, always_utf8: bool) -> Iterator[Write]:
    """Write to standard output. A reader who leaves early, as `head` does, is no error."""

    def write(text: str | bytes) -> None:
        if isinstance(text, str) and is_terminal():
            text = "\n".join(map(printable, text.split("\n")))
        raw = always_utf8 and not is_terminal() and hasattr(sys.stdout, "buffer")
        encoding = "utf-8" if raw else standard_screen().encoding
        data = _encoded(text, encoding)
        try:
            if raw:
                sys.stdout.flush()
                sys.stdout.buffer.write(data)
            else:
                sys.stdout.write(data.decode(encoding))
            sys.stdout.flush()
        except OSError:
            # Otherwise Python tries the rest again as it exits, and complains.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
            raise

    with _explaining_errors("to standard output"), suppress(BrokenPipeError):
        yield write if sys.stdout is not None else lambda _: None


@contextmanager
def saved_file(path: Path, *, marked: bool) -> Iterator[Write]:
    """Write UTF-8 to a file, which changes only once all is written, or to a device or a pipe."""
    with _explaining_errors(path), suppress(BrokenPipeError):
        if _is_stream(path):
            with path.open("ab") as stream:
                yield _encoder(stream.write)
            return
        target = Path(os.path.realpath(path))
        draft = _draft_of(target)
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(codecs.BOM_UTF8 if marked else b"")
                yield _encoder(file.write)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def _encoder(write_bytes: Callable[[bytes], int]) -> Write:
    def write(text: str | bytes) -> None:
        write_bytes(_encoded(text, "utf-8"))

    return write


def _encoded(text: str | bytes, encoding: str) -> bytes:
    return text if isinstance(text, bytes) else text.encode(encoding, "backslashreplace")


def _draft_of(target: Path) -> Path:
    return target.with_name(f".manna-{os.urandom(6).hex()}.tmp")


def _is_stream(path: Path) -> bool:
    """Whether the path must be written where it is, and never replaced."""
    try:
        return not stat.S_ISREG(path.stat().st_mode) or _is_descriptor(path)
    except (FileNotFoundError, NotADirectoryError):
        return False


def _is_descriptor(path: Path) -> bool:
    """Whether the path, like /dev/stdout, stands for a file that the shell has already opened."""
    for _ in range(_MOST_LINKS):
        if os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return True
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return False


def _same_file(path: Path, other: str | int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.stat(other))
    except (OSError, ValueError):
        return False


@contextmanager
def _explaining_errors(place: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise InputError(f"Cannot write {place}: {reason}. Choose another place with -o.") from None
