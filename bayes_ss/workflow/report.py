"""Analyse if need be, and write the page for a reviewer."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from bayes_ss.analyses.models.fit import Stress, System
from bayes_ss.errors import DataError
from bayes_ss.files import REPORT, PathLike, check_writable, replacing
from bayes_ss.laws.conditions import ServiceOptions
from bayes_ss.reporting.page import as_html
from bayes_ss.reporting.result import Result
from bayes_ss.workflow.analyze import Subject, analysis_of
from bayes_ss.workflow.checks import goodness
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.rebuilding import refitted
from bayes_ss.workflow.records import compared, summary_of
from bayes_ss.workflow.settings import Settings
from bayes_ss.workflow.work import Work

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping

    from xarray import DataTree

    from bayes_ss.analyses.comparison.table import Comparison


class Options(ServiceOptions, total=False):
    """The keyword arguments of `analyze`."""

    methods: "Iterable[str] | None"
    level: float | None
    resamples: int | None
    seed: int | None
    posterior: "bool | DataTree | None"
    draws: int | None
    chains: int | None
    goodness_of_fit: bool | None
    quantile: float | None
    at: "Mapping[str, float | str] | None"
    stress: Stress
    stress_at: "Mapping[str, float | str] | None"
    system: System
    title: str | None
    unit: str | None
    target: float | None
    basis: bool | str | None


def report(subject: "Result | Comparison | Subject", path: PathLike, **options: Unpack[Options]) -> Path:
    """Write one self-contained HTML page for a reviewer.

    The page includes a test of fit, which is run now if the result has none.

    Parameters
    ----------
    subject : Result, Comparison, or whatever `analyze` takes
        A result of `analyze` or `load`, the table from `compare`, a model, a fit or a model file.
    path : str or path
        Where to write. An input, or an existing file of another kind, is refused before any work.
    **options
        Those of `analyze`, such as `seed`. A finished result takes only `title` and `unit`.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> model = ss.Lifetime([510, 480, 470, 530, 495, 505], "normal")
    >>> ss.report(model, "strength.html", unit="MPa", resamples=100).name
    'strength.html'
    """
    from bayes_ss.analyses.comparison.table import Comparison

    check_writable(path, [subject] if isinstance(subject, str | Path) else [], REPORT)
    if strays := sorted(options.keys() - Options.__optional_keys__):
        raise TypeError(f"report() got an unexpected keyword argument {strays[0]!r}")
    given: dict[str, Any] = {name: x for name, x in options.items() if x is not None}
    if not isinstance(subject, Result | Comparison):
        return write_report(analysis_of(subject, given, for_review=True), path)
    if extra := sorted(given.keys() - {"title", "unit"}):
        raise DataError(f"This result is already computed, so `{extra[0]}` can change nothing. Leave it out.")
    if isinstance(subject, Comparison):
        result = Result(**compared(subject, Inputs({})), notes=subject.notes, warnings=subject.notes)
    else:
        result = _completed(subject)
    return write_report(replace(result, **given), path)


def write_report(result: Result, path: PathLike) -> Path:
    """The page of a result as it stands."""
    target, page = check_writable(path, result.checksums, REPORT), as_html(result)
    with replacing(target) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return target


def _completed(result: Result) -> Result:
    """With a live fit, a summary of each sample and a test of fit, as far as it lacks them."""
    if result.kind == "comparison":
        return result
    data = {
        **result.data,
        **{k: {"summary": summary_of(x), **result.data[k]} for k, x in result.samples.items()},
    }
    result = replace(result, data=data, fit=result.fit if result.fit is not None else refitted(result))
    if result.goodness_of_fit or result.fit is None:
        return result
    said: dict[str, Any] = {
        name: list(getattr(result, name)) for name in ("notes", "warnings", "assumptions")
    }
    work = Work(Settings(seed=result.seed), **said)
    return replace(result, **goodness(result.fit, work, usual=True), **work.said)
