"""A finished analysis as users hold it: a record that prints and saves itself."""

from dataclasses import dataclass
from pathlib import Path

from bayes_ss.files import PathLike
from bayes_ss.reporting import storage
from bayes_ss.reporting.record import VERSION, Record, plain

__all__ = ["VERSION", "Result", "load", "plain"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Record):
    """What `analyze` found, or what `load` read back. It prints as the command does, and cannot be changed.

    Every attribute but the last five is a key of `to_dict`, and so of `--json`; the manual's page on the
    command line lists them all. One that does not apply is None or empty.

    Attributes
    ----------
    of : str or None
        What `estimate`, `bound` and `intervals` are for: "R", or a life such as "B10".
    bound : Interval or None
        The one-sided lower bound, by the recommended method.
    intervals : mapping of str to Interval
        Two-sided intervals, by method.
    target : mapping or None
        The verdict: `reliability`, `shown`, `allowable` and `probability`.
    notes, warnings, assumptions : tuple of str
        Every note; those that cast doubt on the answer; and those that say what it rests on.
    samples, history : mapping of str to Sample
        The data, and any earlier test that served as a prior.
    frame : pandas.DataFrame or None
        The table of a regression that was read from a file.
    tree : xarray.DataTree or None
        The draws that ArviZ reads, if there is a posterior.
    fit : Fit, Comparison or None
        The live fit. It is not saved.
    """

    def save(self, path: str | Path) -> None:
        """Write a netCDF file that `ss.load` and ArviZ open.

        Parameters
        ----------
        path : str or Path
            Where to write. An input, or an existing file of another kind, is refused.
        """
        storage.save(self, path)

    def __repr__(self) -> str:
        from bayes_ss.reporting.terminal import as_text

        return as_text(self)


def load(path: PathLike) -> Result:
    """Open what `--save` or `Result.save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The saved file.

    Returns
    -------
    Result
        With its samples, and its draws in `tree` if it has a posterior.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.analyze("jute", posterior=False, methods=["wald"], resamples=200).save("jute.nc")
    >>> round(ss.load("jute.nc").reliability, 4)
    0.5656
    """
    return storage.load(path, Result)
