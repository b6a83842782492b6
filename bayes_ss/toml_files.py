"""What model files and study files have in common: they are versioned TOML, and only ever data."""

import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike
from bayes_ss.validation import check_count, unknown

MOST_BYTES = 10_000_000
_QUOTING = (
    "Between double quotes a backslash is an escape. Put a Windows path in single quotes, as in "
    r"file = 'C:\tests\bolts.csv', or write it with forward slashes."
)
_PATH = re.compile(r"^[a-z]:[\b\t\n\f\r]|\.(csv|tsv|txt|dat|xls[xmb]?|ods|nc|py)\Z", re.IGNORECASE)
_BACKSLASH = re.compile(r"=[^'#=\n]{0,200}\\")


def read_toml(path: PathLike, newest: int = 1) -> dict[str, Any]:
    """The file's keys, less `version`, which is 1 unless given and may not exceed `newest`."""
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
        if len(raw) > MOST_BYTES:
            raise DataError(f"{path} is over {MOST_BYTES // 10**6} MB. Is it the right file?")
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise DataError(f"{path} is not UTF-8 text. Save it again with that encoding.") from error
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = f" {_QUOTING}" if _BACKSLASH.search(text) else ""
        raise DataError(f"{path} is not valid TOML: {error}.{advice}") from error
    with located(str(path)):
        _refuse_mangled_paths(content)
        if (version := check_count("version", content.pop("version", 1))) > newest:
            raise DataError(
                f"version is {version}, but this bayes-ss reads files up to version {newest}. Upgrade it."
            )
    return content


def _refuse_mangled_paths(content: dict[str, Any]) -> None:
    """A path whose backslashes all happen to start valid escapes comes out with tabs and the like in it."""
    values: list[Any] = [content]
    while values:
        if isinstance(value := values.pop(), dict | list):
            values.extend(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, str) and re.search(r"[\b\t\n\f\r]", value) and _PATH.search(value[-300:]):
            raise DataError(f"{value!r:.200} is no path. {_QUOTING}")


def check_keys(table: Mapping[str, Any], allowed: Collection[str], required: Iterable[str] = ()) -> None:
    """Refuse a key that is not allowed, with the nearest that is, and the lack of a required one."""
    for key in table:
        if key not in allowed:
            raise unknown("key", key, allowed)
    for key in required:
        if key not in table:
            raise DataError(f"The key `{key}` is missing.")


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place`, such as a file or a key, before the message of any DataError raised within."""
    try:
        yield
    except DataError as error:
        raise DataError(error.note.within(f"{place}: ")) from error
