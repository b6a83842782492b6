"""Which family fits best, and how far R depends on the choice."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from bayes_ss.analyses.comparison.rows import Row, choices_of, data_of, rows_of
from bayes_ss.analyses.comparison.table import COMPLEMENTS, Annotations, Comparison
from bayes_ss.analyses.core.core import fit_candidates
from bayes_ss.analyses.core.parameters import Constraints, GivenPriors, left_out
from bayes_ss.analyses.core.sides import FamilyBySide, SampleOrKnown
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.models.fit import ReliabilityFit, fitted_of
from bayes_ss.analyses.models.lifetime import LifetimeFit
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.formatting import listed, probability
from bayes_ss.inference.intervals.methods import check_method
from bayes_ss.laws.conditions import Service
from bayes_ss.notes import Note
from bayes_ss.progress import track
from bayes_ss.samples.sample import Sample
from bayes_ss.validation import check_count, check_level, check_number, check_seed

CLOSE_AIC = 4.0
"""Families within this of the lowest AIC fit about equally well."""
DISAGREEMENT = 2.0
"""The ratio of failure probabilities that is worth a warning."""

_NO_SPREAD = ("no-failures", "one-level")
_CRITERIA = ("loglik", "aic", "aicc", "bic")
_ESTIMATES = ("reliability", "failure_probability")
_LIMITS = ("low", "high", "failure_low", "failure_high", "method")
_COLUMNS: tuple[str, ...] = (
    *_CRITERIA,
    "weight",
    "reliability",
    "low",
    "high",
    "failure_probability",
    *_LIMITS[2:],
)
_COLUMNS += ("quantile", "bound", "failure_bound", "status")


def compare(
    sample: Sample | ArrayLike | None = None,
    families: Iterable[FamilyBySide] | str | Family | None = None,
    *,
    strength: SampleOrKnown | None = None,
    stress: SampleOrKnown | None = None,
    bayesian: bool = False,
    shared: Iterable[str] | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: GivenPriors = None,
    system: tuple[int, int] | None = None,
    method: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
    draws: int = 1000,
    chains: int = 4,
    quantile: float | None = None,
    loads: float | None = None,
    stress_limit: float | None = None,
) -> Comparison:
    """Fit each of several families to the same data, and set the answers side by side.

    Each row takes its own family as true. For one bound that holds over them all, leave `family` out of
    `StressStrength` or `Lifetime`.

    Parameters
    ----------
    sample : Sample or array_like, optional
        One sample. Give this, or `strength` and `stress`.
    families : list, optional
        Names, families, or pairs such as ``{"strength": ..., "stress": ...}``; the standard list by default.
    strength, stress, system, loads, stress_limit
        As in `StressStrength`.
    bayesian : bool, default False
        Also sample each family, for PSIS-LOO, stacking weights and the averaged `posterior` of R.
    shared, fixed, priors
        As in `StressStrength`. Each family takes the entries that name its own parameters.
    method, level, seed
        Of the intervals and bounds, as in `Fit.interval`.
    draws, chains : int
        Of each family's posterior.
    quantile : float, optional
        For one sample, the share failed at the value that is estimated and bounded; 0.1 by default.

    Returns
    -------
    Comparison
        A DataFrame by family, lowest AIC first. `weight` is the Akaike weight, `low` and `high` the two-sided
        interval for R, `bound` the one-sided lower bound on R or on the `quantile`, and `status` "ok" or
        what went wrong.

    Raises
    ------
    DataError
        If every family refuses the data.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> lives = [17.9, 28.9, 33.0, 41.5, 42.1, 45.6, 48.5, 51.8, 54.1, 68.6, 84.1, 105.1, 173.4]
    >>> list(ss.compare(lives, ["exponential", "lognormal"]).index)
    ['lognormal', 'exponential']
    """
    data = data_of(
        sample, strength, stress, Service.of(system=system, loads=loads, stress_limit=stress_limit), shared
    )
    draws, chains = check_count("draws", draws, 100), check_count("chains", chains)
    if data.two_sided and quantile is not None:
        raise DataError("`quantile` is for one sample; two are compared on R. Leave it out.")
    quantile = 0.1 if quantile is None else check_number("quantile", quantile, 0, 1)
    candidates = fit_candidates(data, [choices_of(families, data)], Constraints.given(shared, fixed, priors))
    rows = _run(candidates, method, level, seed, quantile)
    best = rows[0]
    own = [Note.of(note).within(f"{best.name}: ") for note in best.fit.notes] if best.fit else []
    table = _tabulate(rows, [*_notes(rows), *own], level, quantile)
    if not bayesian:
        return table
    from bayes_ss.analyses.comparison.averaging import with_posteriors

    return with_posteriors(table, rows, draws, chains, seed)


def _run(
    candidates: Candidates, method: str | None, level: float, seed: int | None, quantile: float
) -> list[Row]:
    """Every row, lowest AIC first and failures last."""
    options = {"method": check_method(method), "level": check_level(level), "seed": check_seed(seed)}
    rows = []
    with track("Comparing families", len(candidates.names)) as advance:
        for row in rows_of(candidates):
            rows.append(row.bounded(None if candidates.data.two_sided else quantile, **options))
            advance(1)
    refusals = [x.error for x in rows if x.fit is None and isinstance(x.error, DataError)]
    if len(refusals) == len(rows):
        raise refusals[0]
    # A family with no parameter for the spread has an answer even then, which does not make it the best.
    if open_spread := [
        x.error for x in rows if isinstance(x.error, DataError) and x.error.kind in _NO_SPREAD
    ]:
        raise DataError(open_spread[0].note.within("These data cannot rank families. "))
    return sorted(rows, key=lambda x: x.fit.aic if x.fit else np.inf)


def _tabulate(rows: Sequence[Row], notes: Iterable[str], level: float, quantile: float) -> Comparison:
    cells = [
        {name: getattr(x.fit, name, np.nan) for name in _CRITERIA}
        | {name: getattr(x.fit, name) if isinstance(x.fit, ReliabilityFit) else np.nan for name in _ESTIMATES}
        | {name: getattr(x.interval, name, np.nan) for name in _LIMITS}
        | {"bound": x.bound.low if x.bound else np.nan, "failure_bound": _failure_bound(x)}
        | {"quantile": x.fit.quantile(quantile) if isinstance(x.fit, LifetimeFit) else np.nan}
        for x in rows
    ]
    table = Comparison(cells, index=[x.name for x in rows], columns=_COLUMNS)
    table.index.name = "family"
    table["status"] = pd.Series([x.status for x in rows], table.index, dtype=object)
    table["weight"] = softmax(-table["aic"].fillna(np.inf).to_numpy() / 2) if rows[0].fit else 0.0
    complements = {
        (family, name, row[name]): row[other]
        for family, row in table.iterrows()
        for name, other in COMPLEMENTS.items()
    }
    table.annotations = Annotations(
        tuple(notes),
        float(level),
        complements=complements,
        quantile=quantile if isinstance(rows[0].fit, LifetimeFit) else None,
    )
    return table


def _failure_bound(row: Row) -> float:
    return np.nan if row.bound is None or row.bound.failure_high is None else row.bound.failure_high


def _notes(rows: Sequence[Row]) -> list[str]:
    fitted = [x for x in rows if x.fit]
    close = [x for x in fitted if x.fit.aic <= fitted[0].fit.aic + CLOSE_AIC]
    notes = _disagreement(close) if close and isinstance(close[0].fit, ReliabilityFit) else []
    lacking: dict[tuple[str, ...], list[str]] = {}
    for row in fitted:
        if row.unused:
            lacking.setdefault(row.unused, []).append(row.name)
    notes += [left_out(unused, names) for unused, names in lacking.items()]
    notes += [
        Note(f"The maximum for {x.name} is doubtful, and so is its place in the table.", "candidate-doubtful")
        for x in fitted[1:]
        if fitted_of(x.fit).maximum.doubtful[0]
    ]
    return notes


def _disagreement(close: Sequence[Row]) -> list[str]:
    ordered = sorted(close, key=lambda x: x.fit.failure_probability)
    least, most = ordered[0], ordered[-1]
    if most.fit.failure_probability <= DISAGREEMENT * least.fit.failure_probability:
        return []
    low, high = (
        f"{probability(x.fit.failure_probability, x.fit.reliability)} ({x.name})" for x in (least, most)
    )
    bounds = [(_failure_bound(x), x.name) for x in close if x.bound]
    cautious = f" The most cautious here is that of {max(bounds)[1]}." if bounds else ""
    text = (
        f"The families {listed(x.name for x in close)} fit about equally well (AIC within {CLOSE_AIC:g}) "
        f"but disagree on the failure probability: from {low} to {high}. The data cannot settle this. "
        f"Choose the family on physical grounds, or name none, for a bound over them all.{cautious}"
    )
    return [Note(text, "families-disagree")]
