"""Refuse a design whose coefficients the data cannot determine."""

from collections.abc import Sequence

import numpy as np

from bayes_ss.analyses.checks.samples import check_failures, check_support
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.formatting import listed
from bayes_ss.inference.likelihood.predictors import Predictor
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

COLLINEAR = 1e-10


def check_regression(
    sample: Sample,
    family: Family,
    predictors: Sequence[Predictor],
    slots: Sequence[Slot],
    name: str,
    informed: bool,
) -> None:
    """Every check, for a sample whose coefficients and other parameters are in `slots`."""
    check_support(sample, family, name)
    free, (location, *spread) = [i for i, x in enumerate(slots) if x.fixed is None], predictors
    count, present = len(location.known), sample.counts > 0
    # Survivors alone can update priors, or bound the one coefficient that is not known.
    one_term = len(free) == 1 and free[0] < count and (location.design[:, free[0]] > 0).all()
    if not free or ((informed or one_term) and sample.right_censored[present].all()):
        return
    check_failures(sample, family, name)
    names = [slots[i].name for i in free if i < count]
    check_design(location.design[:, location.free], names, sample, family.real, len(free) > len(names))
    for predictor in spread:
        names = [slots[count + i].name for i in np.flatnonzero(predictor.free).tolist()]
        design = predictor.design[present][:, predictor.free]
        if names:
            _check_rank(design / np.maximum(np.abs(design).max(axis=0), 1e-300), names)


def check_design(design: Array, names: list[str], sample: Sample, real: bool, has_spread: bool) -> None:
    """Every check, for the columns whose coefficients are free. `has_spread` if another parameter is too."""
    if not names:
        return
    present = sample.counts > 0
    sizes = np.abs(design[present]).max(axis=0)
    design = design / np.where(sizes > 0, sizes, 1.0)
    _check_rank(design[present], names)
    _check_held(design, names, sample, real)
    if has_spread and sample.exact[present].all():
        values = sample.lower[present] if real else np.log(sample.lower[present])
        residuals = values - design[present] @ np.linalg.lstsq(design[present], values)[0]
        if np.abs(residuals).max() <= 1e-13 * max(np.abs(values).max(), not real):
            text = (
                "The formula fits every value exactly, which leaves no scatter to estimate the law from. "
                "Use fewer terms, or more rows."
            )
            raise DataError(Note(text, "no-scatter"))


def _null_space(design: Array) -> Array:
    """Directions (coefficient, direction) in which no row's predictor moves."""
    count = design.shape[1]
    _, values, vectors = np.linalg.svd(np.vstack([design, np.zeros((count, count))]), full_matrices=False)
    return vectors[values <= COLLINEAR * values[0]].T


def _involved(names: list[str], direction: Array) -> list[str]:
    return [
        name for name, x in zip(names, np.abs(direction), strict=True) if x > 1e-6 * np.abs(direction).max()
    ]


def _check_rank(design: Array, names: list[str]) -> None:
    if len(design) < len(names):
        text = f"There are {len(names)} coefficients but only {len(design)} rows. Use fewer terms."
        raise DataError(Note(text, "too-few-rows"))
    if not _null_space(design).size:
        return
    first = next(null for k in range(len(names)) if (null := _null_space(design[:, : k + 1])).size)
    *others, last = _involved(names[: len(first)], first[:, 0])
    if not others:
        text = f"{last} is zero in every row, so it has no coefficient. Leave that term out."
        raise DataError(Note(text, "collinear"))
    text = (
        f"The design is collinear: {last} follows exactly from {listed(others)}, so their effects cannot be "
        "told apart. Leave a term out, or add rows in which they vary separately."
    )
    raise DataError(Note(text, "collinear"))


def _check_held(design: Array, names: list[str], sample: Sample, real: bool) -> None:
    """Look for a direction that moves only censored rows, and each of them further beyond its limit."""
    present = sample.counts > 0
    open_below = sample.left_censored | (~sample.exact & (sample.lower <= 0) & (not real))
    outward = (sample.right_censored.astype(float) - open_below) * present
    null = _null_space(design[present & ~sample.right_censored & ~open_below])
    if not null.size:
        return
    from scipy.optimize import linprog

    moves = outward[:, None] * design @ null
    distinct = np.unique(moves, axis=0)
    best = linprog(-distinct.sum(axis=0), A_ub=-distinct, b_ub=np.zeros(len(distinct)), bounds=(-1, 1))
    if best.success and (loose := moves @ best.x > 1e-6).any():
        involved = _involved(names, null @ best.x)
        terms = listed(involved[1:] if involved[0] == "Intercept" and len(involved) > 1 else involved)
        lack = "failures" if sample.right_censored[loose].all() else "measured values"
        refuse_rows(
            loose,
            "The effect of {} has no finite estimate, because there are no {}",
            Note(
                "Merge that level with another, model it by a numeric covariate, or leave those rows out.",
                "no-failures-at-level",
            ),
            np.full(len(loose), terms, object),
            np.full(len(loose), lack, object),
        )
