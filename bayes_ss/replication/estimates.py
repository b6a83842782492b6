"""One data analysis by maximum likelihood, by the posterior mode under flat priors, and by NUTS."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

from bayes_ss.inference.bayes.draws.summary import summarise
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning
from bayes_ss.replication.fits import Fits, build_model, model_key
from bayes_ss.replication.papers import Printed, Query

DRAWS = 2500


@dataclass(frozen=True)
class Estimates:
    """One quantity; NaN for a route that was not run. `nuts` is the posterior mean, within its 95% limits."""

    quantity: str
    printed: str
    mle: float
    map: float
    nuts: float
    nuts_low: float
    nuts_high: float


@dataclass(frozen=True)
class Analysis:
    title: str
    estimates: tuple[Estimates, ...]
    notes: tuple[str, ...]


def analyse(
    title: str, query: Query, fits: Mapping[str, Fits], nuts: bool, seed: int, figures: Iterable[Printed]
) -> Analysis:
    """R and every free parameter. NUTS takes the default priors, since a flat one can leave no posterior."""
    points = {by: _points(known[query]) for by, known in fits.items()}
    fit = next(iter(fits.values()))[query]
    printed = {
        figure.query["quantity"]: figure.text
        for figure in figures
        if model_key(figure.query) == model_key(query) and not figure.query.keys() & {"statistic", "minus"}
    }
    notes, tree = list(fit.notes), None
    if nuts:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            tree = build_model(query).sample(DRAWS, seed=seed)
        notes += [f"NUTS: {note}" for note in tree.attrs["notes"].splitlines()]
    rows = []
    for name in _points(fit):
        found = None if tree is None else summarise(tree, variable=name)
        posterior = (nan, nan, nan) if found is None else (found.mean, found.low, found.high)
        mle, mode = (points[by][name] if by in points else nan for by in ("mle", "map"))
        rows.append(Estimates(name, printed.get(name, ""), mle, mode, *posterior))
    return Analysis(title, tuple(rows), tuple(notes))


def _points(fit: Any) -> dict[str, float]:
    reliability = {"R": fit.reliability} if hasattr(fit, "strength") else {}
    return reliability | {name: fit.params[name] for name in fit.standard_errors}
