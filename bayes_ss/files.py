"""Writing files so that no input is lost and no half-written file is ever seen."""

import mmap
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from bayes_ss.errors import DataError
from bayes_ss.notes import Note

PathLike = str | os.PathLike[str]
_UNFINISHED = re.compile(r"\.unfinished-[0-9a-f]{16}(\.[^.]*)?")
_HELD = "it is open in another program, such as Excel. Close it there, or choose another name."


class Output(NamedTuple):
    """A kind of file that is written: its usual suffixes, and the `start` and `mark` in every such file."""

    name: str
    suffixes: tuple[str, ...]
    start: bytes = b""
    mark: bytes = b""

    def may_replace(self, file: Path) -> bool:
        if file.suffix.lower() in self.suffixes or not file.stat().st_size:
            return True
        if not self.mark:
            return False
        with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as content:
            return content[:100].lstrip().startswith(self.start) and content.find(self.mark) >= 0


REPORT = Output("report", (".html", ".htm"), b"<!DOCTYPE html>", b"bayes-ss")
SAVED = Output("saved result", (".nc",), b"\x89HDF", b"bayes_ss_format")


def check_writable(path: PathLike, inputs: Iterable[PathLike] = (), kind: Output | None = None) -> Path:
    """The path, once it is known that a file can be written there with no loss.

    It may be none of `inputs`, and no existing file of another `kind`. With no `kind`, the path's own suffix
    says what is written, so only a link can lead to a file of another kind.
    """
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise _refusal(target, "it is a folder. Name a file in it.")
        if target.exists():
            _check_replaceable(
                target, inputs, kind or Output(f"{target.suffix} file", (target.suffix.lower(),))
            )
        if not target.resolve().parent.is_dir():
            raise _refusal(target, f"there is no folder {target.parent}. Make it first.")
        # Not tempfile, which on Windows tries name after name in a folder that refuses them all.
        probe = _beside(target.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _refusal(target, f"{error.strerror}. Choose another place.") from error
    return target


def _check_replaceable(target: Path, inputs: Iterable[PathLike], kind: Output) -> None:
    sources = (Path(source).expanduser() for source in inputs)
    if any(source.exists() and target.samefile(source) for source in sources):
        raise _refusal(target, "it is an input. Choose another name.")
    if not target.is_file() or not os.access(target, os.W_OK):
        raise _refusal(target, "it is read-only or no ordinary file. Choose another name.")
    try:
        # On Windows, os.access knows nothing of a file that another program holds open.
        target.open("rb+").close()
    except PermissionError:
        raise _refusal(target, _HELD) from None
    if not kind.may_replace(target.resolve()):
        raise _refusal(
            target,
            f"it exists and is no {kind.name}, so its content would be lost. Choose another name, such as "
            f"{target.stem}-result{kind.suffixes[0]}, or delete the file first.",
        )


def _refusal(target: Path, reason: str) -> DataError:
    return DataError(Note(f"Cannot write {target}: {reason}", "unwritable", path=target))


def _beside(target: Path) -> Path:
    return target.with_name(f".unfinished-{secrets.token_hex(8)}{target.suffix}")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` only if the block succeeds."""
    target = Path(path).expanduser().resolve()
    temporary = _beside(target)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        try:
            temporary.replace(target)
        except PermissionError:
            # The target was opened while the work ran.
            kept = temporary.rename(target.with_stem(f"{target.stem}-{secrets.token_hex(3)}"))
            raise _refusal(target, f"{_HELD} The finished file was kept as {kept}.") from None
    finally:
        temporary.unlink(missing_ok=True)


def is_unfinished(path: Path) -> bool:
    """Whether this is what `replacing` leaves behind when its process is killed."""
    return bool(_UNFINISHED.fullmatch(path.name))
