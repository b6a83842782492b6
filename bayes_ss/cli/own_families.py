"""--families-from: the one way in which a command runs a user's code."""

import runpy
import traceback
from pathlib import Path

from bayes_ss.errors import DataError


def load_families(path: str | None) -> None:
    """Run the file. Each `ss.define_family` in it makes its name known."""
    if path is None:
        return
    if not Path(path).is_file():
        raise DataError(f"--families-from: there is no file {path!r}.")
    try:
        runpy.run_path(path)
    # Whatever goes wrong in the user's file is bad input, and not a fault of this program.
    except Exception as error:
        lines = [x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == path]
        where = f"{path}, line {lines[-1]}" if lines else path
        kind = "" if isinstance(error, DataError) else f"{type(error).__name__}: "
        raise DataError(f"{where}: {kind}{error}") from None
