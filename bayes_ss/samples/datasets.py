"""The bundled data sets. The README beside them describes and credits each."""

from typing import TYPE_CHECKING

from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.validation import unknown

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "names"]


def names() -> list[str]:
    """The bundled data sets.

    Returns
    -------
    list of str
        The names that `load` takes.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> "jute" in ss.datasets.names()
    True
    """
    return sorted(path.stem for path in bundled_folder("data").glob("*.csv"))


def load(name: str) -> "pd.DataFrame":
    """A fresh copy of a data set.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import bayes_ss as ss
    >>> list(ss.datasets.load("composite_batches"))
    ['strength_ksi', 'form', 'panel', 'batch']
    """
    import pandas as pd

    if name not in names():
        raise unknown("data set", name, names())
    return pd.read_csv(bundled_folder("data") / f"{name}.csv")
