"""Where the data sets and model files that travel with the package are."""

from pathlib import Path
from typing import Literal


def bundled_folder(folder: Literal["data", "models"]) -> Path:
    """The repository's own folder in a checkout, and its copy inside the package in a wheel."""
    package = Path(__file__).resolve().parents[1]
    checkout = package.parent
    if (checkout / "pyproject.toml").is_file() and (checkout / folder).is_dir():
        return checkout / folder
    return package / "_bundled" / folder
