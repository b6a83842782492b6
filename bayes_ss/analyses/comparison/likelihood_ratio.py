"""The likelihood-ratio test of one fit within another."""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import chdtrc

from bayes_ss.analyses.checks.goodness import margins_of
from bayes_ss.analyses.comparison.nesting import Nesting, nest, parts_of
from bayes_ss.analyses.comparison.special_cases import embeddings, is_built_in
from bayes_ss.analyses.models.fit import Fit, fitted_of
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import listed, number, with_notes
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

_SLACK = 0.02
"""How far below zero a statistic may fall because the search stopped short on a ridge."""
_ZERO = 1e-6


@dataclass(frozen=True, repr=False)
class LikelihoodRatioTest:
    """Twice the gain in log-likelihood for `df` more parameters.

    The p-value is from a `mixture` of chi-square laws, given as pairs of degrees of freedom and weight.
    """

    statistic: float
    pvalue: float
    df: int
    mixture: tuple[tuple[int, float], ...]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        law = " + ".join(f"{weight:g} " * (weight < 1) + f"chi-square({df})" for df, weight in self.mixture)
        text = (
            f"Likelihood-ratio test: statistic {self.statistic:.4f}, p = {number(self.pvalue, 4)}, from {law}"
        )
        return with_notes(text, self.notes)


def likelihood_ratio_test(*, null: Fit, alternative: Fit) -> LikelihoodRatioTest:
    """Test a model against a larger one that contains it, fitted by maximum likelihood to the same data.

    Where the null holds a parameter on its boundary, the p-value is from a mixture of chi-square laws.

    Parameters
    ----------
    null, alternative : Fit
        The smaller model's fit, and the larger's.

    Returns
    -------
    LikelihoodRatioTest
        The statistic, its p-value, and the law that this came from.

    Raises
    ------
    DataError
        If the models are not nested: compare those by AIC.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> lives = [17.9, 28.9, 33.0, 41.5, 42.1, 45.6, 48.5, 51.8, 54.1, 68.6, 84.1, 105.1, 173.4]
    >>> null, wider = (ss.Lifetime(lives, family).fit() for family in ("exponential", "weibull"))
    >>> test = ss.likelihood_ratio_test(null=null, alternative=wider)
    >>> test.df, test.pvalue < 0.05
    (1, True)
    """
    _check_comparable(null, alternative)
    nesting, df = nest(null, alternative), len(alternative.free_names) - len(null.free_names)
    if nesting is None:
        _refuse_unless_unknown(null, alternative)
    if df < 1:
        raise DataError(
            f"The alternative must have more free parameters than the null, but has "
            f"{len(alternative.free_names)} to its {len(null.free_names)}. Use ss.compare for such models."
        )
    statistic = 2 * (alternative.loglik - null.loglik)
    if statistic < -_SLACK:
        fall = f"The alternative's log-likelihood is {-statistic / 2:.4g} below the null's"
        if nesting is None:
            raise DataError(f"{fall}, so the models are not nested. Compare them by AIC, with ss.compare.")
        raise FitError(f"{fall} although it contains the null, so its maximum was not found. Read its notes.")
    statistic = statistic if statistic > _ZERO else 0.0
    mixture, notes = _null_law(null, alternative, nesting, df)
    pvalue = sum(weight * chdtrc(k, statistic) for k, weight in mixture.items() if k) if statistic else 1.0
    return LikelihoodRatioTest(statistic, float(pvalue), df, tuple(mixture.items()), tuple(notes))


def _check_comparable(null: Fit, alternative: Fit) -> None:
    for name, fit in (("null", null), ("alternative", alternative)):
        if not isinstance(fit, Fit):
            raise DataError(f"{name} must be a fit, such as model.fit(); got {type(fit).__name__}.")
        if fitted_of(fit).maximum.problem.priors:
            raise DataError(f"{name} is a posterior mode, and the test needs maximum likelihood. Use fit().")
        if fitted_of(fit).candidates is not None:
            text = f"The data chose the family of the {name}, which the test does not allow for. Name it."
            raise DataError(Note(text, "needs-family"))
    first, second = _rows(null), _rows(alternative)
    if len(first) != len(second) or not all(map(np.array_equal, first, second)):
        raise DataError(
            f"The two fits are to different data ({null.n:,} and {alternative.n:,} units), so their "
            "likelihoods cannot be compared. Fit both models to the same samples, with the same censoring."
        )


def _rows(fit: Fit) -> list[Array]:
    """Each sample's rows, in an order that does not depend on how they were listed."""
    tables = [
        np.vstack(np.broadcast_arrays(*margin.stack.columns)) for margin in margins_of(fitted_of(fit).maximum)
    ]
    return [rows[:, np.lexsort(rows)] for rows in tables]


def _refuse_unless_unknown(null: Fit, alternative: Fit) -> None:
    """Nothing is known of the special cases of a user's own family, so those are taken on trust."""
    if nest(alternative, null):
        raise DataError(
            "The alternative is a special case of the null. Exchange them: the null is the smaller."
        )
    pairs = [(a.family, b.family) for a, b in zip(parts_of(null), parts_of(alternative), strict=True)]
    unrelated = [pair for pair in pairs if not any(embeddings(*pair))]
    plain = [pair for pair in unrelated if all(map(is_built_in, pair))]
    if unrelated and not plain:
        return
    cause = "the alternative fixes, shares or leaves out something that the null does not"
    if plain:
        cause = f"{plain[0][0].name} is not a special case of {plain[0][1].name}"
    raise DataError(f"These models are not nested: {cause}. Compare them by AIC, with ss.compare.")


def _null_law(
    null: Fit, alternative: Fit, nesting: Nesting | None, df: int
) -> tuple[dict[int, float], list[str]]:
    """The weight of each number of degrees of freedom, and what to know about that law."""
    if nesting is None:
        text = (
            "That the null lies within the alternative is taken on trust, since a family is your own. "
            "To have it checked, and any boundary allowed for, fit the null as the same family with `fixed`."
        )
        return {df: 1.0}, [Note(text, "nesting-assumed")]
    problem, bound, notes = fitted_of(alternative).maximum.problem, nesting.on_boundary, []
    names = listed(problem.slots[i].name for i in bound) if bound else ""
    if (ends := _ends_on_data(alternative) - _ends_on_data(null)) > 0:
        df += ends
        notes.append("Each end of the support that is tested counts as two degrees of freedom.")
    mixture = {df: 1.0}
    if len(bound) == 1 or (bound and _independent(problem, bound)):
        mixture = {df - k: comb(len(bound), k) / 2 ** len(bound) for k in range(len(bound), -1, -1)}
        notes.append(f"The null holds {names} on a boundary, so the statistic follows a mixture.")
    elif bound:
        mixture = {df - 1: 0.5, df: 0.5}
        notes.append(f"The null holds {names} on boundaries. This mixture errs towards too large a p-value.")
    if fitted_of(null).maximum.held.sum() > _ends_on_data(null):
        notes.append("A parameter of the null fit is itself on a boundary, so the p-value is approximate.")
    if _confounded(problem, nesting.theta):
        notes.append(
            "Under the null the data cannot tell some parameters apart, so the p-value is approximate."
        )
    if fitted_of(null).maximum.doubtful[0] or fitted_of(alternative).maximum.doubtful[0]:
        notes.append(
            "One of the two maxima is doubtful, and so is the statistic. Read the notes of the fits."
        )
    return mixture, [Note(text, "null-law") for text in notes]


def _ends_on_data(fit: Fit) -> int:
    return int(fitted_of(fit).maximum.on_observation.sum())


def _independent(problem: Problem, bound: list[int]) -> bool:
    """Whether each of these slots belongs to a sample of its own, and the samples share nothing."""
    owned = [set(block.slots).intersection(problem.space.free) for block in problem.blocks]
    apart = sum(map(len, owned)) == len(problem.space.free)
    return apart and all(len(slots.intersection(bound)) <= 1 for slots in owned)


def _confounded(problem: Problem, theta: Array) -> bool:
    """Whether the rows' scores are linearly dependent, so that the information is singular."""
    with np.errstate(all="ignore"):
        parts = (block.independent(theta[:, None], np.zeros(1, np.intp), 1) for block in problem.blocks)
        scores = np.hstack([part.gradient[problem.space.free, :, 0] for part in parts])
        scores = np.nan_to_num(scores / np.abs(scores).max(axis=1, keepdims=True))
    sizes = np.linalg.svd(scores, compute_uv=False)
    return bool(sizes[-1] < 1e-8 * sizes[0])
