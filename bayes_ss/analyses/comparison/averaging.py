"""The Bayesian half of a comparison: PSIS-LOO, stacking weights, and R averaged over the families."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.analyses.comparison.rows import Row
from bayes_ss.analyses.comparison.table import Comparison
from bayes_ss.analyses.core.unknown_family.mixture import mixed_labels
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.errors import DataError, reason_of
from bayes_ss.formatting import percent, probability
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning
from bayes_ss.notes import Note
from bayes_ss.progress import track
from bayes_ss.symbolic.kernel import Array


@dataclass(frozen=True, eq=False, repr=False)
class AveragedPosterior:
    """Draws of R from each family's posterior, in proportion to the stacking `weights`.

    `low` to `high` is equal-tailed at `level`. The `failure_` figures are of 1 − R, with all its digits.
    """

    reliability: Array
    failure_probability: Array
    weights: Mapping[str, float]
    level: float

    @property
    def mean(self) -> float:
        return float(self.reliability.mean())

    @property
    def low(self) -> float:
        return float(np.quantile(self.reliability, (1 - self.level) / 2))

    @property
    def high(self) -> float:
        return float(np.quantile(self.reliability, (1 + self.level) / 2))

    @property
    def failure_mean(self) -> float:
        return float(self.failure_probability.mean())

    @property
    def failure_low(self) -> float:
        return float(np.quantile(self.failure_probability, (1 - self.level) / 2))

    @property
    def failure_high(self) -> float:
        return float(np.quantile(self.failure_probability, (1 + self.level) / 2))

    def __repr__(self) -> str:
        return (
            f"Model-averaged posterior of R: mean {probability(self.mean, self.failure_mean)}, "
            f"{percent(self.level)} in [{probability(self.low, self.failure_high)}, "
            f"{probability(self.high, self.failure_low)}]"
        )


class _Sampled(NamedTuple):
    loo: Any
    draws: Array | None
    """R and the failure probability, as (2, draw)."""
    notes: list[str]


def with_posteriors(
    table: Comparison, rows: Sequence[Row], draws: int, chains: int, seed: int | None
) -> Comparison:
    """The table with the LOO columns, their warnings, and the averaged posterior."""
    table, fitted = table.copy(), [row for row in rows if row.fit]
    sampled: dict[str, _Sampled] = {}
    with track("Sampling each family", len(fitted)) as advance:
        for row in fitted:
            try:
                sampled[row.name] = _sample(row, draws, chains, seed)
            # As with the fits, one family's fault must not stop the others.
            except Exception as error:
                table.at[row.name, "status"] = reason_of(error).as_status("no posterior")
            advance(1)
    weights = _stacking({name: x.loo for name, x in sampled.items()})
    loos = [sampled[name].loo if name in sampled else None for name in table.index]
    columns = {
        "elpd_loo": [float(loo.elpd) if loo else np.nan for loo in loos],
        "elpd_se": [float(loo.se) if loo else np.nan for loo in loos],
        "p_loo": [float(loo.p) if loo else np.nan for loo in loos],
        "pareto_k": [float(loo.pareto_k.max()) if loo else np.nan for loo in loos],
        "stacking_weight": [weights.get(name, 0.0) for name in table.index],
    }
    for name, values in columns.items():
        table.insert(len(table.columns) - 1, name, values)
    parts = {name: x.draws for name, x in sampled.items() if x.draws is not None}
    table.annotations = replace(
        table.annotations,
        notes=(
            *table.notes,
            *(Note.of(y).within(f"{name}: ") for name, x in sampled.items() for y in x.notes),
        ),
        posterior=_mixture(parts, weights, table.annotations.level, seed) if parts else None,
    )
    return table


def _sample(row: Row, draws: int, chains: int, seed: int | None) -> _Sampled:
    from arviz_stats import loo

    with warnings.catch_warnings():
        # Both kinds of doubt come back as notes that name the family.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "Estimated shape parameter of Pareto")
        tree = row.fit.model.sample(draws=draws, chains=chains, seed=seed)
        notes = str(tree.attrs["notes"]).splitlines()
        if "log_likelihood" not in tree.children:
            raise DataError(
                "There are too many units for pointwise log-likelihoods. Take fewer draws, or use AIC."
            )
        found = loo(tree, pointwise=True, var_name="units", reff=_efficiency(tree))
    if high := int((found.pareto_k > found.good_k).sum()):
        text = (
            f"Pareto k is above {found.good_k:.2f} for {high:,} of {found.n_data_points:,} units, so its LOO "
            "and its stacking weight are unreliable. Those units sway the fit: look at them."
        )
        notes.append(Note(text, "high-pareto-k"))
    if fitted_of(row.fit).maximum.at_extreme.any():
        text = (
            "LOO flatters this family, whatever Pareto k says: an end of its support rests on one "
            "observation, and no draw shows where that end would lie without it."
        )
        notes.append(Note(text, "loo-flatters"))
    posterior = tree["posterior"]
    if "R" not in posterior.data_vars:
        return _Sampled(found, None, notes)
    both = np.array([posterior[name].values.ravel() for name in ("R", "failure_probability")])
    return _Sampled(found, both[:, ~np.isnan(both[0])], notes)


def _efficiency(tree: Any) -> float:
    """The effective share of the draws, from the log posterior: draws of R may all round to 1."""
    from arviz_stats.base import array_stats

    density = tree["sample_stats"]["lp"].values
    return min(float(array_stats.ess(density, method="bulk")) / density.size, 1.0)


def _stacking(loos: Mapping[str, Any]) -> dict[str, float]:
    from arviz_stats import compare

    if len(loos) < 2:
        return dict.fromkeys(loos, 1.0)
    weights = compare(dict(loos), method="stacking", round_to="none")["weight"].clip(lower=0)
    return {name: float(weights[name] / weights.sum()) for name in loos}


def _mixture(
    parts: Mapping[str, Array], weights: Mapping[str, float], level: float, seed: int | None
) -> AveragedPosterior:
    rng, total = np.random.default_rng(seed), min(part.shape[1] for part in parts.values())
    labels = mixed_labels(np.array([weights[name] for name in parts]), (total,), rng)
    draws = np.array([part[:, :total] for part in parts.values()])[labels, :, np.arange(total)].T
    draws.flags.writeable = False
    return AveragedPosterior(draws[0], draws[1], dict(weights), level)
