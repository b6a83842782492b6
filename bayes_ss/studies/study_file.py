"""Studies written as TOML files, whose keys are the arguments of `study`."""

from typing import TYPE_CHECKING, Any

from bayes_ss.files import PathLike
from bayes_ss.studies.grid import scenarios_of
from bayes_ss.studies.settings import KEYS
from bayes_ss.studies.study import study
from bayes_ss.toml_files import check_keys, located, read_toml
from bayes_ss.validation import check_seed

if TYPE_CHECKING:
    import pandas as pd

VERSION = 1


def read_study(path: PathLike) -> dict[str, Any]:
    """A file's arguments for `study`, all checked. They never say where a study runs or saves."""
    settings = read_toml(path, VERSION)
    with located(str(path)):
        check_keys(settings, (*KEYS, "scenarios", "seed"))
        check_seed(settings.get("seed"))
        scenarios_of({key: settings[key] for key in KEYS if key in settings}, settings.get("scenarios"))
    return settings


def run_study_file(path: PathLike, **overrides: Any) -> "pd.DataFrame":
    """Run a file. Arguments of `study` that are not None override it, its scenarios included."""
    overrides = {key: value for key, value in overrides.items() if value is not None}
    settings = read_study(path) | overrides
    if "scenarios" in settings:
        settings["scenarios"] = [
            {key: value for key, value in own.items() if key not in overrides}
            for own in settings["scenarios"]
        ]
    return study(**settings)
