"""A folder of finished blocks, from which an interrupted study resumes."""

import json
import re
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike, check_writable, is_unfinished, replacing
from bayes_ss.studies.digests import digest
from bayes_ss.studies.tally import Tally

FORMAT, VERSION = "bayes-ss study", 1
MANIFEST = "study.json"
_BLOCK = re.compile(r"block-\d+-\d+\.json")
_LITTER = re.compile(r"\..*|thumbs\.db|desktop\.ini|icon\r|__MACOSX", re.IGNORECASE | re.DOTALL)
"""What systems and editors leave in any folder, such as the `._study.json` of macOS. It is left alone."""


class Checkpoints:
    """The folder of the study with this `identity`. With no `seed`, the folder supplies it if it can."""

    def __init__(self, folder: PathLike, identity: str, seed: int | None, fresh_seed: int) -> None:
        self.folder, self.identity = Path(folder).expanduser(), identity
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            resuming = self._check_contents()
        except OSError as error:
            raise DataError(f"Cannot use {self.folder} as the study's folder: {error.strerror}.") from error
        check_writable(self.folder / MANIFEST)
        if resuming:
            self.seed = self._check_manifest(seed)
        else:
            self.seed = fresh_seed if seed is None else seed
            self._write(self.folder / MANIFEST, {"format": FORMAT, "study": identity, "seed": self.seed})
        for path in filter(is_unfinished, self.folder.iterdir()):
            path.unlink(missing_ok=True)

    def _check_contents(self) -> bool:
        """Whether a study has begun here."""
        begun = (self.folder / MANIFEST).exists()
        for path in self.folder.iterdir():
            ours = path.name == MANIFEST or is_unfinished(path) or (begun and _BLOCK.fullmatch(path.name))
            if not ours and not _LITTER.fullmatch(path.name):
                raise DataError(
                    f"{self.folder} holds {path.name}, which is no part of a study's saved blocks. "
                    "Move it, or give a new or empty folder."
                )
        return begun

    def _check_manifest(self, seed: int | None) -> int:
        manifest = _read(self.folder / MANIFEST)
        if manifest.get("format") != FORMAT or not isinstance(manifest.get("seed"), int):
            fault = f"has a {MANIFEST} that is damaged or not from bayes-ss"
        elif manifest.get("version") != VERSION:
            fault = (
                f"is in format version {manifest.get('version')}, and this bayes-ss reads version {VERSION}"
            )
        elif manifest.get("study") != self.identity:
            fault = "belongs to a different study: its settings or its families differ"
        elif seed not in (None, manifest["seed"]):
            fault = f"belongs to a different study: its seed is {manifest['seed']}, not {seed}"
        else:
            return manifest["seed"]
        raise DataError(f"{self.folder} {fault}. Give a new or empty folder.")

    def load(self, scenario: int, start: int) -> list[Tally] | None:
        """A saved block; None if it is absent, damaged or from elsewhere, and so must be computed."""
        content = _read(self._path(scenario, start))
        if content.get("checksum") != self._checksum(scenario, start, content.get("rows")):
            return None
        return [Tally(**row) for row in content["rows"]]

    def save(self, scenario: int, start: int, tallies: list[Tally]) -> None:
        rows = [asdict(tally) for tally in tallies]
        self._write(
            self._path(scenario, start), {"checksum": self._checksum(scenario, start, rows), "rows": rows}
        )

    def _path(self, scenario: int, start: int) -> Path:
        return self.folder / f"block-{scenario}-{start}.json"

    def _checksum(self, scenario: int, start: int, rows: Any) -> str:
        return digest([VERSION, self.identity, self.seed, scenario, start, rows])

    def _write(self, path: Path, content: dict[str, Any]) -> None:
        try:
            with replacing(path) as temporary:
                temporary.write_text(json.dumps({"version": VERSION, **content}), encoding="utf-8")
        except OSError as error:
            raise OSError(
                error.errno,
                f"Cannot save to {self.folder}: {error.strerror}. The finished blocks are safe: "
                "mend that, and run the same study again to resume.",
            ) from error


def identity_in(folder: PathLike) -> str | None:
    """That of the study which has begun in a folder, if one has."""
    with suppress(OSError):
        return _read(Path(folder).expanduser() / MANIFEST).get("study")
    return None


def _read(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
