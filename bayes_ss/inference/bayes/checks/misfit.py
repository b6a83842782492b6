"""Whether the model reproduces the data."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.formatting import number
from bayes_ss.inference.bayes.draws.replicates import LEFT, RIGHT, recorded, replicate, stacks_of
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.notes import Note
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    import pandas as pd

REPLICATES = 1000
RARE = 0.002
"""A statistic is out of line if fewer replicates than this lie beyond it."""
_WORDS = {
    "sd": "standard deviation",
    "smallest": "smallest value",
    "largest": "largest value",
    "right-censored": "right-censored share",
    "left-censored": "left-censored share",
}


def predictive_check(problem: Problem, theta: Array, seed: int | None) -> "pd.DataFrame":
    """A row for each sample and statistic, from (slot, chain, draw) parameters. Ties count half."""
    import pandas as pd

    theta, rng = theta.reshape(len(theta), -1), np.random.default_rng(seed)
    chosen, rows = theta[:, rng.permutation(theta.shape[1])[:REPLICATES]], {}
    for block in problem.blocks:
        pieces = [
            {k: _describe(x) for k, x in y.items()} for y in replicate(block, chosen, rng, aligned=False)
        ]
        for name, stack in stacks_of(block).items():
            for statistic, (seen,) in _describe(stack).items():
                drawn = np.concatenate([piece[name][statistic] for piece in pieces])
                drawn = drawn[~np.isnan(drawn)]
                tied = np.isclose(drawn, seen, rtol=1e-12, atol=0)
                # A statistic that the design fixes, such as the share censored under Type II, checks nothing.
                if not np.isnan(seen) and not tied.all():
                    spread = np.quantile(drawn, [0.5, 0.025, 0.975], method="nearest")
                    rows[name, statistic] = (seen, *spread, np.mean(np.where(tied, 0.5, drawn > seen)))
    index = pd.MultiIndex.from_tuples(list(rows), names=["sample", "statistic"])
    return pd.DataFrame(list(rows.values()), index, ["observed", "replicated", "low", "high", "p_value"])


def _describe(stack: Stack) -> dict[str, Array]:
    """Of each data set's values as recorded."""
    x, kinds, counts = recorded(stack)
    shares, present = counts / counts.sum(axis=1, keepdims=True), counts > 0
    smallest, largest = x.min(1, where=present, initial=np.inf), x.max(1, where=present, initial=-np.inf)

    def average(values: Array) -> Array:
        return np.sum(shares * values, axis=1, where=present)

    with np.errstate(all="ignore"):
        gaps = np.where((smallest < largest)[:, None], x - average(x)[:, None], 0.0)
        sd = np.sqrt(average(gaps**2))
        return {
            "mean": average(x),
            "sd": sd,
            "skewness": np.round(average((gaps / sd[:, None]) ** 3), 9),
            "smallest": smallest,
            "largest": largest,
            "right-censored": np.round(average(kinds == RIGHT), 12),
            "left-censored": np.round(average(kinds == LEFT), 12),
        }


def misfits(table: "pd.DataFrame", informed: bool) -> list[Note]:
    """A note for each sample with a statistic out of line, naming the worst."""
    notes, tails = [], np.minimum(table["p_value"], 1 - table["p_value"])
    for name, own in tails.groupby(level="sample", sort=False):
        if own.min() < RARE:
            row, statistic = table.loc[own.idxmin()], own.idxmin()[1]
            text = (
                f"The posterior does not reproduce the {name}: its {_WORDS.get(statistic, statistic)} is "
                f"{number(row.observed, 4)}, while 95% of replicates have {number(row.low, 4)} to "
                f"{number(row.high, 4)}. Doubt the family{' or the priors' * informed}, and with it the "
                "posterior's bound."
            )
            notes.append(Note(text, "predictive-misfit", side=name, statistic=statistic, p_value=row.p_value))
    return notes
