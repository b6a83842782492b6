"""A law whose scale depends on covariates: the accelerated failure time model."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr

from bayes_ss.analyses.checks.designs import check_design
from bayes_ss.analyses.checks.samples import check_failures, check_support
from bayes_ss.analyses.checks.sparse_fits import check_law, reported
from bayes_ss.analyses.models.fit import Fit, Quantity
from bayes_ss.analyses.models.model import Model
from bayes_ss.analyses.models.parameters import GivenPriors, fix
from bayes_ss.analyses.models.questions import quantile_target, survival_target
from bayes_ss.analyses.models.sides import UNKNOWN, FrozenLaw
from bayes_ss.analyses.models.stress_strength import ROUGH
from bayes_ss.errors import DataError, FitError
from bayes_ss.families.accelerated import accelerated, anchor, natural
from bayes_ss.families.family import Family, Parameter
from bayes_ss.families.registry import find_family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.regression_block import RegressionBlock
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.targets import LOG_ODDS, Target
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Law, as_side
from bayes_ss.laws.odds import check_system, log_odds
from bayes_ss.notes import Note
from bayes_ss.samples.design import DesignMatrix, column_of
from bayes_ss.samples.formula import parse_formula
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

type System = tuple[int, int] | None
type Stress = float | BaseLaw | FrozenLaw
type Column = str | ArrayLike | None
type Covariates = Mapping[str, object] | pd.Series | pd.DataFrame | None
_RESERVED = ("R", "reliability", "failure_probability", "chain", "draw")


class ExtrapolationWarning(UserWarning):
    """The covariates lie outside those of the data."""


class RegressionFit(Fit):
    """A fitted `Regression`. Covariates are given as a mapping, such as `at={"voltage_kv": 55}`."""

    @property
    def coefficients(self) -> "pd.DataFrame":
        """Each coefficient with its standard error, and the two-sided Wald test that it is zero."""
        import pandas as pd

        names = list(self.params)[: len(self.model.design.names)]
        estimate = pd.Series(self.params)[names].rename_axis("term")
        error = pd.Series(self.standard_errors, dtype=float).reindex(estimate.index)
        z = estimate / error
        return pd.DataFrame({"estimate": estimate, "std_error": error, "z": z, "p_value": 2 * ndtr(-z.abs())})

    def law(self, at: Covariates = None, /, **covariates: float | str) -> Law:
        """The fitted law at given covariates.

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
        at, family = covariates if at is None else at, self.model.family
        check_law(self.maximum)
        values = self.model.law_at(at)(self.theta).values
        self._warn(at, 3)
        with np.errstate(over="ignore"):
            return as_side(Law(family, tuple(map(float, natural(family, values)))))  # type: ignore[return-value]

    def reliability(self, *, at: Covariates = None, stress: Stress, system: System = None) -> float:
        """The chance that a unit with given covariates outlasts a stress.

        Parameters
        ----------
        at : dict, optional
            A value for each covariate, such as ``{"voltage_kv": 55}``.
        stress : float or Law
            What the unit must outlast: a number, or a law of ours or SciPy's.
        system : (int, int), optional
            With (s, k), at least s of k such units must outlast one stress.

        Returns
        -------
        float
        """
        return float(expit(self._odds(at, stress, system)))

    def failure_probability(self, *, at: Covariates = None, stress: Stress, system: System = None) -> float:
        """1 − `reliability`, with all its digits however small it is.

        Parameters
        ----------
        at : dict, optional
            A value for each covariate, such as ``{"voltage_kv": 55}``.
        stress : float or Law
            What the unit must outlast: a number, or a law of ours or SciPy's.
        system : (int, int), optional
            With (s, k), at least s of k such units must outlast one stress.

        Returns
        -------
        float
        """
        return float(expit(-self._odds(at, stress, system)))

    def interval(
        self,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        of: Quantity = None,
        at: Covariates = None,
        stress: Stress | None = None,
        system: System = None,
    ) -> Interval:
        """A confidence interval for R at given covariates, or for a parameter.

        Parameters
        ----------
        method, level, side, resamples, seed
            As in `Fit.interval`.
        of : str or callable, optional
            A coefficient or another parameter, or a function of them, in place of R.
        at : dict, optional
            A value for each covariate, such as ``{"voltage_kv": 55}``.
        stress : float or Law
            What the unit must outlast: a number, or a law of ours or SciPy's.
        system : (int, int), optional
            With (s, k), at least s of k such units must outlast one stress.

        Returns
        -------
        Interval
        """
        if at is None and stress is None and system is None and of not in (None, "R", "reliability"):
            return super().interval(method, level, side, resamples, seed, of=of)
        if stress is None or of not in (None, "R", "reliability"):
            text = (
                "Give either at= and stress=, for R at those covariates, or of= alone, such as "
                f"of={self.maximum.problem.space.names[0]!r}."
            )
            raise DataError(Note(text, "bad-argument"))
        target = self.model.reliability_target(at, stress, system)
        return self._noted(self._interval(target, method, level, side, resamples, seed), at)

    def quantile_interval(
        self,
        p: float,
        method: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        resamples: int = 2000,
        seed: int | None = None,
        *,
        at: Covariates = None,
    ) -> Interval:
        """A confidence interval for the value by which a share of units have failed.

        Parameters
        ----------
        p : float
            That share; 0.1 gives the B10 life.
        method, level, side, resamples, seed
            As in `Fit.interval`.
        at : dict, optional
            A value for each covariate, such as ``{"voltage_kv": 55}``.

        Returns
        -------
        Interval
        """
        target = quantile_target(self.model.law_at(at), p, self.model.family.real)
        return self._noted(self._interval(target, method, level, side, resamples, seed), at)

    def quantile(self, p: float, *, at: Covariates = None) -> float:
        """The estimate that goes with `quantile_interval`.

        Parameters
        ----------
        p, at
            As in `quantile_interval`.

        Returns
        -------
        float
        """
        target = quantile_target(self.model.law_at(at), p, self.model.family.real)
        self._warn(at, 3)
        return float(target.link.natural(np.asarray(reported(self.maximum, target))))

    def _odds(self, at: Covariates, stress: Stress, system: System) -> float:
        odds = reported(self.maximum, self.model.reliability_target(at, stress, system))
        if np.isnan(odds):
            raise FitError(
                Note("R could not be computed at these covariates. Check their units.", "not-computable")
            )
        self._warn(at, 4)
        return odds

    def _warn(self, at: Covariates, depth: int) -> None:
        for note in self.model.design.extrapolation(at):
            warnings.warn(note, ExtrapolationWarning, stacklevel=depth)

    def _noted(self, interval: Interval, at: Covariates) -> Interval:
        return replace(interval, notes=(*interval.notes, *self.model.design.extrapolation(at)))


class Regression(Model[RegressionFit]):
    """Covariates v multiply a positive family's scale by exp(v'β), or add v'β to a real family's location.

    Parameters
    ----------
    formula : str
        ``"response ~ terms"``, over the columns of `frame`.
    frame : pandas.DataFrame or dict
        The data, one row a unit or a group of equal units.
    family : str or Family
        One family, which every interval takes as given.
    event, counts, truncated_below, truncated_above : str or array_like, optional
        As in `Sample`; each a column's name or the values themselves.
    lower, upper : str or array_like, optional
        The ends of a response that is known only to lie in a range. The formula then starts at the "~".
    fixed : dict, optional
        Known parameters. A fixed coefficient is an offset.
    priors : dict or "flat", optional
        Priors by name. Other parameters get weak ones that follow the data's unit.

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
        frame: "pd.DataFrame | Mapping[str, ArrayLike]",
        family: str | Family,
        *,
        event: Column = None,
        counts: Column = None,
        lower: Column = None,
        upper: Column = None,
        truncated_below: Column = None,
        truncated_above: Column = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
    ) -> None:
        if family is None or family == UNKNOWN or isinstance(family, list | tuple):
            text = "A regression takes one named family, not a list or an unknown one. Fit each by name."
            raise DataError(Note(text, "needs-family"))
        parsed, frame, self.family = parse_formula(formula), _as_frame(frame), find_family(family)
        standard = accelerated(self.family)
        if parsed.response in parsed.covariates:
            text = f"{parsed.response} is on both sides of the formula. Leave it out on the right."
            raise DataError(Note(text, "response-as-covariate"))
        sample = _response(
            frame, parsed.response, lower, upper, event, counts, truncated_below, truncated_above
        )
        self._name = parsed.response or "response"
        check_support(sample, self.family, self._name)
        self.design = design = DesignMatrix(parsed, frame)
        slots = fix(_slots(design.names, standard), fixed)
        free = [i for i, slot in enumerate(slots) if slot.fixed is None]
        known = np.array([slot.fixed for slot in slots[: len(design.names)]], float)
        # Survivors alone can update priors, or bound the one coefficient that is not known.
        one_term = len(free) == 1 and free[0] < len(known) and (design.matrix[:, free[0]] > 0).all()
        if free and not ((priors or one_term) and sample.right_censored[sample.counts > 0].all()):
            check_failures(sample, self.family, self._name)
            names = [design.names[i] for i in free if i < len(known)]
            check_design(
                design.matrix[:, np.isnan(known)], names, sample, standard.real, len(free) > len(names)
            )
        self.samples = {"sample": sample}
        self.block = RegressionBlock(
            "sample", tuple(range(len(slots))), standard, Stack.of(sample), design.matrix, known
        )
        super().__init__(Problem(slots, (self.block,), mix=self.block.mix(len(free))), priors)

    def with_reliability(
        self, tree: "DataTree", *, at: Covariates = None, stress: Stress, system: System = None
    ) -> "DataTree":
        """Add R at given covariates to the draws.

        Parameters
        ----------
        tree : xarray.DataTree
            Draws from this model's posterior.
        at : dict, optional
            A value for each covariate, such as ``{"voltage_kv": 55}``.
        stress : float or Law
            What the unit must outlast: a number, or a law of ours or SciPy's.
        system : (int, int), optional
            With (s, k), at least s of k such units must outlast one stress.

        Returns
        -------
        xarray.DataTree
            A copy whose posterior also has `R` and `failure_probability`.
        """
        from xarray import Variable

        theta = self.theta_of(tree)
        odds = self.reliability_target(at, stress, system).value(theta.reshape(len(theta), -1))
        if lost := int(np.isnan(odds).sum()):
            text = f"R could not be computed for {lost:,} of {odds.size:,} draws. Use firmer priors."
            raise FitError(Note(text, "not-computable"))
        tree, odds = tree.copy(), odds.reshape(theta.shape[1:])
        added = {"R": expit(odds), "failure_probability": expit(-odds)}
        tree["posterior"].update({name: Variable(("chain", "draw"), x) for name, x in added.items()})
        notes = [*tree.attrs.get("notes", "").splitlines(), *self.design.extrapolation(at)]
        tree.attrs = tree.attrs | {"notes": "\n".join(notes)}
        return tree

    def law_at(self, at: Covariates) -> partial[Law]:
        """:meta private:"""
        return partial(self.block.law, design=self.design.row(at))

    def reliability_target(self, at: Covariates, stress: Stress, system: System) -> Target:
        """:meta private:"""
        law, stress, system = self.law_at(at), as_side(stress), check_system(system)

        def with_gradient(theta: Array, rough: bool) -> tuple[Array, Array]:
            accuracy: dict[str, Any] = {"tolerance": ROUGH} if rough else {}
            value, slopes, _ = log_odds(law(theta), stress, system=system, gradient=True, **accuracy)
            return value, np.vstack([np.outer(law.keywords["design"], slopes[0]), slopes[1:]])

        return Target(
            "R", LOG_ODDS, lambda theta: log_odds(law(theta), stress, system=system).value, with_gradient
        )

    @cached_property
    def target(self) -> Target:
        """:meta private:"""
        block = self.block
        middle = block.summary.mean[0] if block.family.real else np.exp(block.summary.log_mean[0])
        return replace(survival_target(partial(block.law, design=block.centre), middle), name="the law")

    @cached_property
    def maximum(self) -> Maximum:
        """:meta private:"""
        try:
            return super().maximum
        except FitError as error:
            if not self.family.end:
                raise
            text = (
                f"The {self.family.name} regression has no regular maximum: the likelihood is highest where "
                "the end of the support touches some observations. Use a family whose support has no moving "
                "end, such as weibull."
            )
            raise FitError(Note(text, "no-maximum")) from error

    def describe(self) -> list[str]:
        """:meta private:"""
        parameter = self.family.params[anchor(self.family)]
        link = {"scale": "log({})", "rate": "-log({})"}.get(parameter.unit, "{}").format(parameter.name)
        return [
            f"Regression {self.design.formula.text}",
            f"  {self.family.name}, with {link} linear in the terms; {self.samples['sample'].describe()}",
        ]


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


def _response(frame: "pd.DataFrame", name: str | None, *columns: Any) -> Sample:
    lower, upper, event, *rest = (column_of(frame, x) if isinstance(x, str) else x for x in columns)
    if lower is None and upper is None and name is not None:
        return Sample(column_of(frame, name), event, *rest)
    if lower is None or upper is None or event is not None:
        text = (
            "Give the response either before the '~', with any event=, or as both lower= and upper=, in "
            "which an upper end of inf marks a unit that did not fail."
        )
        raise DataError(Note(text, "no-response"))
    sample = Sample.intervals(lower, upper, *rest)
    if len(sample.lower) != len(frame):
        text = f"The frame has {len(frame):,} rows but there are {len(sample.lower):,} ranges."
        raise DataError(Note(text, "unequal-lengths"))
    return sample


def _slots(terms: list[str], family: Family) -> list[Slot]:
    """The coefficients, renamed like `beta_shape` where a name is taken, and then the family's parameters."""
    others, names = family.params[1:], list[str]()
    for name in terms:
        while name in (*names, *family.names[1:], *_RESERVED):
            name = f"beta_{name}"
        names.append(name)
    coefficients = (Parameter(name, "location", low=-np.inf) for name in names)
    return [Slot(parameter.name, parameter) for parameter in (*coefficients, *others)]
