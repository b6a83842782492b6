"""The bundled data sets. The README beside them describes and credits each."""

from typing import TYPE_CHECKING

from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.validation import unknown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "names"]


def names() -> list[str]:
    """The names that `load` takes."""
    return sorted(path.stem for path in bundled_folder("data").glob("*.csv"))


def load(name: str) -> "pd.DataFrame":
    """A fresh copy of a data set."""
    import pandas as pd

    if name not in names():
        raise unknown("data set", name, names())
    return pd.read_csv(bundled_folder("data") / f"{name}.csv")
