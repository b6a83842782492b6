"""How often a regression's bound is too high, with batches, a spread and an unknown family.

python benchmarks/regressions.py [--samples N] [--only CELL ...]

It prints the table of docs/regression.md. All the data are simulated, and the truth comes from SciPy alone.
Each sample has three conditions, and the bounds are for the worst of them.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.core.questions import Quantile
from bayes_ss.analyses.core.unknown_family.envelope import Envelope
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.intervals.methods import Intervals
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.samples.stack import Stack

SEED, AT_A_TIME, HOT, SHARES = 2018, 125, 2.0, (0.1, 0.01)
STANDARD = {"normal": stats.norm, "lognormal": stats.norm, "weibull": stats.gumbel_l}
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)


class Cell(NamedTuple):
    """With a `spread`, the scatter doubles over the conditions. A `nested` batch has one condition."""

    family: str
    batches: int
    each: int
    share: float
    spread: bool = False
    unknown: bool = False
    nested: bool = False
    censored: bool = False


CELLS = [
    Cell("normal", 3, 9, 0.25),
    Cell("normal", 5, 6, 0.75),
    Cell("weibull", 3, 9, 0.75),
    Cell("weibull", 8, 3, 0.0),
    Cell("weibull", 6, 5, 0.5, nested=True),
    Cell("lognormal", 5, 6, 0.5, censored=True),
    Cell("normal", 3, 15, 0.5, spread=True),
    Cell("normal", 8, 6, 0.75, spread=True),
    Cell("weibull", 5, 9, 0.0, spread=True),
    Cell("weibull", 4, 9, 0.25, spread=True),
    Cell("normal", 3, 9, 0.5, unknown=True),
    Cell("weibull", 6, 6, 0.25, unknown=True),
    Cell("lognormal", 8, 3, 0.75, unknown=True),
    Cell("weibull", 4, 9, 0.5, spread=True, unknown=True),
    Cell("weibull", 0, 24, 0.0, spread=True),
    Cell("weibull", 0, 24, 0.0, spread=True, unknown=True),
]


def law_of(cell: Cell, heat: Any, effect: Any) -> Any:
    """Of the strength, or its log, given a batch's standard normal effect. The scatter is 6% at the
    middle."""
    unit = 100 if cell.family == "normal" else 1
    standard, centre = STANDARD[cell.family], (100 if unit > 1 else np.log(100)) - 0.1 * unit * heat
    between = 0.06 * unit * np.sqrt(cell.share / (1 - cell.share))
    return standard(
        centre + between * effect, 0.06 * unit * 2 ** ((heat - 1) / 2 * cell.spread) / standard.std()
    )


def share_below(cell: Cell, x: np.ndarray) -> np.ndarray:
    """Of the units from new batches at the worst condition."""
    with np.errstate(divide="ignore"):
        y = x if cell.family == "normal" else np.log(np.maximum(x, 0))
    return WEIGHTS @ law_of(cell, HOT, NODES[:, None]).cdf(y) / WEIGHTS.sum()


def bounds(cell: Cell, size: int, rng: np.random.Generator) -> np.ndarray:
    """The lower bounds on each of `SHARES`, for so many samples."""
    lot = np.repeat(np.arange(max(cell.batches, 1)), cell.each)
    heat = (lot if cell.nested else np.arange(len(lot))) % 3.0
    y = law_of(cell, heat, rng.standard_normal((size, lot.max() + 1))[:, lot]).rvs(random_state=rng)
    x = y if cell.family == "normal" else np.exp(y)
    stop = 97.0 if cell.censored else np.inf
    stack = Stack.untruncated(np.minimum(x, stop), np.where(x < stop, x, np.inf))
    stacks = {"sample": Stack(*stack.columns, batch=lot[None] if cell.batches else None)}
    options = {"batch": "lot" if cell.batches else None, "spread": "~ heat" if cell.spread else None}
    frame = pd.DataFrame({"x": x[0], "heat": heat, "lot": lot})
    core = core_of(ss.Regression("x ~ heat", frame, None if cell.unknown else cell.family, **options))
    questions, seed = [Quantile(p, at={"heat": HOT}) for p in SHARES], np.random.SeedSequence(0)
    if core.candidates:
        candidates = core.candidates.on(stacks)
        return np.array(
            [Envelope(candidates, x, 500, seed).limits("default", (0.05, 0)).values[0] for x in questions]
        )
    maximum, targets = estimate(core.problem.on(stacks)), [x.target(core) for x in questions]
    limits = (Intervals(maximum, x, 500, seed).limits("default", (0.05, 0)).values[0] for x in targets)
    return np.array([target.link.natural(x) for target, x in zip(targets, limits, strict=True)])


def row_of(number: int, samples: int) -> list[str]:
    cell, rng = CELLS[number - 1], np.random.default_rng([SEED, number])
    low = np.hstack(
        [bounds(cell, min(AT_A_TIME, samples - done), rng) for done in range(0, samples, AT_A_TIME)]
    )
    too_high = [
        100 * np.mean(share_below(cell, x[~np.isnan(x)]) > p) for x, p in zip(low, SHARES, strict=True)
    ]
    batches = f"{cell.batches} × {cell.each}" if cell.batches else f"none; {cell.each} units"
    extras = [name for name in ("spread", "nested", "censored") if getattr(cell, name)]
    described = [
        cell.family,
        "unknown" if cell.unknown else "named",
        batches,
        f"{cell.share:g}",
        ", ".join(extras),
    ]
    return [*described, *(f"{x:.1f}" for x in too_high), str(np.isnan(low).any(axis=0).sum())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--only", nargs="+", type=int, default=range(1, len(CELLS) + 1), metavar="CELL")
    given = parser.parse_args()
    print(f"| truth | family | batches | share | also | B10 | B1 | no bound |\n|{' --- |' * 8}")
    for number in given.only:
        print(f"| {' | '.join(row_of(number, given.samples))} |", flush=True)


if __name__ == "__main__":
    main()
