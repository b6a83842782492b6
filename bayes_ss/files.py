"""Writing files so that no input is lost and no half-written file is ever seen."""

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bayes_ss.errors import DataError

PathLike = str | os.PathLike[str]
_UNFINISHED = re.compile(r"\.unfinished-[0-9a-f]{16}(\.[^.]*)?")


def check_writable(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """The path, once it is known that a file can be written there and that it is none of `inputs`."""
    target = Path(path).expanduser()
    try:
        if target.is_dir():
            raise DataError(f"Cannot write {target}: it is a folder. Name a file in it.")
        if target.exists():
            sources = (Path(source).expanduser() for source in inputs)
            if any(source.exists() and target.samefile(source) for source in sources):
                raise DataError(f"Cannot write {target}: it is an input. Choose another name.")
            if not target.is_file() or not os.access(target, os.W_OK):
                raise DataError(
                    f"Cannot write {target}: it is read-only or no ordinary file. Choose another name."
                )
        if not target.resolve().parent.is_dir():
            raise DataError(f"Cannot write {target}: there is no folder {target.parent}. Make it first.")
        tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise DataError(f"Cannot write {target}: {error.strerror}. Choose another place.") from error
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` only if the block succeeds."""
    target = Path(path).expanduser().resolve()
    temporary = target.with_name(f".unfinished-{secrets.token_hex(8)}{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def is_unfinished(path: Path) -> bool:
    """Whether this is what `replacing` leaves behind when its process is killed."""
    return bool(_UNFINISHED.fullmatch(path.name))
