"""A law whose scale depends on covariates: the accelerated failure time model."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.design import Covariates, Design
from bayes_ss.analyses.core.parameters import GivenPriors
from bayes_ss.analyses.core.sides import FamilyList, one_sample_family
from bayes_ss.analyses.models.fit import OneSampleFit
from bayes_ss.analyses.models.model import Model, earlier_tests, model_of
from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.priors.history import bad_history
from bayes_ss.laws.law import Law
from bayes_ss.notes import Note
from bayes_ss.samples.design import DesignMatrix, column_of
from bayes_ss.samples.formula import parse_formula
from bayes_ss.samples.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

type Column = str | ArrayLike | None
type Table = pd.DataFrame | Mapping[str, ArrayLike]


class RegressionFit(OneSampleFit):
    """A fitted `Regression`. Covariates are given as a mapping, such as `at={"voltage_kv": 55}`."""

    @property
    def coefficients(self) -> "pd.DataFrame":
        """Each coefficient with its standard error, and the two-sided Wald test that it is zero."""
        import pandas as pd

        names = list(self.params)[: len(self._fitted.core.data.designs["sample"].terms)]
        estimate = pd.Series(self.params)[names].rename_axis("term")
        error = pd.Series(self.standard_errors, dtype=float).reindex(estimate.index)
        z = estimate / error
        return pd.DataFrame({"estimate": estimate, "std_error": error, "z": z, "p_value": 2 * ndtr(-z.abs())})

    def law(self, at: Covariates = None, /, **covariates: float | str) -> Law:
        """The fitted law at given covariates; with batches, that of a unit from a new batch.

        Parameters
        ----------
        at : dict, optional
            A value for each covariate, such as ``{"voltage_kv": 55}``.
        **covariates
            The same by keyword, as in ``law(voltage_kv=55)``.

        Returns
        -------
        Law
        """
        if at is not None and covariates:
            raise DataError(
                Note("Give the covariates as one mapping or by keyword, not both.", "bad-argument")
            )
        return self._law("sample", covariates if at is None else at)


class Regression(Model[RegressionFit]):
    """Covariates v multiply a positive family's scale by exp(v'β), or add v'β to a real family's location.

    Parameters
    ----------
    formula : str
        ``"response ~ terms"``, over the columns of `frame`.
    frame : pandas.DataFrame or dict
        The data, one row a unit or a group of equal units.
    family : str, Family or list, optional
        One family, or a list of candidates. With covariates, None or "unknown" is the standard list. The
        coefficients are then those of the best fit, and intervals for R, quantiles and survival hold over
        them all.
    spread : str, optional
        ``"~ terms"`` that act on the log of the family's shape or sigma, for scatter that changes with the
        covariates. Their coefficients are named like ``spread_Intercept``.
    event, counts, truncated_below, truncated_above, batch : str or array_like, optional
        As in `Sample`; each a column's name or the values themselves.
    lower, upper : str or array_like, optional
        The ends of a response that is known only to lie in a range. The formula then starts at the "~".
    fixed : dict, optional
        Known parameters. A fixed coefficient is an offset.
    priors : dict or "flat", optional
        Priors by name, or on a quantile such as "B10[voltage_kv=55]"; a bare "B10" is at the mean of the
        covariates. Other parameters get weak ones that follow the data's unit.
    history : pandas.DataFrame or dict, optional
        An earlier test with the same columns, whose likelihood joins the prior. It has no part in `fit()`.
    history_weight : float, default 1
        The power to which that likelihood is raised: 1 pools the two tests, and 0 ignores the earlier one.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> fit = ss.Regression("minutes ~ voltage_kv", ss.datasets.load("epoxy"), "weibull", event="event").fit()
    >>> round(fit.params["voltage_kv"], 4)
    -0.2746
    """

    _fit_type = RegressionFit

    def __init__(
        self,
        formula: str,
        frame: Table,
        family: FamilyList = None,
        *,
        spread: str | None = None,
        batch: Column = None,
        event: Column = None,
        counts: Column = None,
        lower: Column = None,
        upper: Column = None,
        truncated_below: Column = None,
        truncated_above: Column = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
        history: Table | None = None,
        history_weight: float | None = None,
    ) -> None:
        columns = {"lower": lower, "upper": upper, "event": event, "counts": counts, "batch": batch}
        columns |= {"truncated_below": truncated_below, "truncated_above": truncated_above}
        frame = _as_frame(frame)
        response, earlier = parse_formula(formula).response, None
        rows = Rows(frame, response_of(frame, response, **columns))
        if history is not None:
            earlier = _earlier(_as_frame(history), response, columns)
        self._core = _core(formula, spread, rows, family, fixed, priors, earlier, history_weight)


class Rows(NamedTuple):
    """A test's covariates, and its responses in the same order."""

    frame: "pd.DataFrame"
    sample: Sample


def regression_of(formula: str, spread: str | None, rows: Rows, family: Any, **more: Any) -> Regression:
    """From responses that are a sample already. Any `history` is `Rows` too."""
    return model_of(Regression, _core(formula, spread, rows, family, **more))


def _core(
    formula: str,
    spread: str | None,
    rows: Rows,
    family: FamilyList,
    fixed: Mapping[str, float] | None = None,
    priors: GivenPriors = None,
    history: Rows | None = None,
    history_weight: float | None = None,
) -> Core:
    design, samples = _design(formula, spread, rows.frame), {"sample": rows.sample}
    if history is not None:
        with _in_history():
            design = replace(design, earlier=tuple(x.rows(history.frame) for x in design.matrices))
    earlier = earlier_tests(samples, history and history.sample, history_weight)
    return Core.of(
        Data(samples, designs={"sample": design}, **earlier), one_sample_family(family), None, fixed, priors
    )


def _design(formula: str, spread: str | None, frame: "pd.DataFrame") -> Design:
    """The two formulas over a frame."""
    first, *second = formulas = [parse_formula(formula), *([] if spread is None else [parse_formula(spread)])]
    if any(x.response not in (None, first.response) for x in second):
        text = f"`spread` takes terms alone, as in '~ condition'; got {spread!r}."
        raise DataError(Note(text, "bad-argument"))
    names = list(dict.fromkeys(name for x in formulas for name in x.covariates))
    if first.response in names:
        text = f"{first.response} is on both sides of the formula. Leave it out on the right."
        raise DataError(Note(text, "response-as-covariate"))
    matrices = tuple(DesignMatrix(x, frame) for x in formulas)
    return Design(matrices, frame.rename(columns=str)[names].copy())


def _earlier(frame: "pd.DataFrame", response: str | None, columns: Mapping[str, Any]) -> Rows:
    """A column that the present test names must be in the earlier one too."""
    if given := [name for name, x in columns.items() if not isinstance(x, str) and np.ndim(x)]:
        raise bad_history(
            f"`{given[0]}` is given as values, which are the present test's alone. With a history, name its "
            "column."
        )
    with _in_history():
        return Rows(frame, response_of(frame, response, **columns))


@contextmanager
def _in_history() -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise bad_history(f"In the history: {error}") from None


def _as_frame(frame: Any) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(frame, pd.DataFrame):
        return frame
    if not isinstance(frame, Mapping):
        text = f"The data must be a pandas DataFrame or a dict of columns; got {type(frame).__name__}."
        raise DataError(Note(text, "not-a-table"))
    try:
        return pd.DataFrame(frame)
    except ValueError as error:
        raise DataError(Note(f"The columns do not make a table: {error}.", "not-a-table")) from None


def response_of(frame: "pd.DataFrame", name: str | None, **columns: Any) -> Sample:
    rest = {role: column_of(frame, x) if isinstance(x, str) else x for role, x in columns.items()}
    lower, upper, event = (rest.pop(role, None) for role in ("lower", "upper", "event"))
    if lower is None and upper is None and name is not None:
        return Sample(column_of(frame, name), event, **rest)
    if lower is None or upper is None or event is not None:
        text = (
            "Give the response either before the '~', with any event=, or as both lower= and upper=, in "
            "which an upper end of inf marks a unit that did not fail."
        )
        raise DataError(Note(text, "no-response"))
    sample = Sample.intervals(lower, upper, **rest)
    if len(sample.lower) != len(frame):
        text = f"The frame has {len(frame):,} rows but there are {len(sample.lower):,} ranges."
        raise DataError(Note(text, "unequal-lengths"))
    return sample
