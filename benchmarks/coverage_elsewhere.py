"""Coverage of the default interval for the data and models that the grid leaves out, on simulated samples.

python benchmarks/coverage_elsewhere.py [--replicates N] [--workers N] [CELL ...]

STUDIES are settings of `ss.study`. CELLS are data that a study cannot draw: each makes one data set, and
returns its 95% interval for R with the true R.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

import bayes_ss as ss

Trial = tuple[Any, float]
Rates = tuple[float, float, float, float]
"""The true R, and the shares of samples covered, with a lower limit too high, and with no answer."""
SEED, RESAMPLES = 2029, 500
WEIBULL = ss.law("weibull", shape=4, scale=2.5), ss.law("weibull", shape=2, scale=1)
LOGNORMAL = ss.law("lognormal", mu=1.2, sigma=0.4), ss.law("lognormal", mu=0, sigma=0.6)


def interval(fit: Any, rng: np.random.Generator, **where: Any) -> Any:
    return fit.interval(resamples=RESAMPLES, seed=int(rng.integers(2**32)), **where)


def two_samples(
    laws: tuple[Any, Any], observe: Callable[..., Any], n: int, rng: np.random.Generator
) -> Trial:
    x, y = (observe(law, n, rng) for law in laws)
    fit = ss.StressStrength(strength=x, stress=y, family=laws[0].family).fit()
    return interval(fit, rng), ss.reliability(strength=laws[0], stress=laws[1])


def inspected(law: Any, n: int, rng: np.random.Generator) -> Any:
    edges = np.array([0, *law.ppf([0.15, 0.35, 0.6, 0.85]), np.inf])
    after = np.searchsorted(edges, law.rvs(n, seed=rng))
    return ss.Sample.intervals(edges[after - 1], edges[after])


def below_detection(law: Any, n: int, rng: np.random.Generator) -> Any:
    x, limit = law.rvs(n, seed=rng), law.ppf(0.3)
    return ss.Sample.intervals(np.where(x < limit, 0, x), np.maximum(x, limit))


def late_entry(law: Any, n: int, rng: np.random.Generator) -> Any:
    missed = rng.uniform(0, 0.5, n)
    return ss.Sample(law.ppf(rng.uniform(missed, 1)), truncated_below=law.ppf(missed))


def early_cutoff(law: Any, n: int, rng: np.random.Generator) -> Any:
    seen = rng.uniform(0.5, 1, n)
    return ss.Sample(law.ppf(rng.uniform(0, seen)), truncated_above=law.ppf(seen))


def regression(family: str, law: Callable[[Any], Any], stop: float, rng: np.random.Generator) -> Trial:
    """Six units at each of three loads. R is at a load below them all."""
    loads = np.repeat([1.0, 1.5, 2.0], 6)
    life = np.array([law(3 - load).rvs(seed=rng) for load in loads]).ravel()
    frame = {"life": np.minimum(life, stop), "load": loads, "event": life < stop}
    fit = ss.Regression("life ~ load", frame, family, event="event").fit()
    return interval(fit, rng, at={"load": 0.5}, stress=3.5), float(law(2.5).sf(3.5))


def pairs(stop: float, rng: np.random.Generator) -> Trial:
    margins = {"strength": ss.law("exponential", lam=0.2), "stress": ss.law("exponential", lam=1)}
    truth = ss.Paired.law(**margins, theta=2, eta=0.3)
    x, y = truth.rvs(30, seed=rng)
    fit = ss.Paired(
        strength=ss.Sample(x.clip(max=stop), event=x < stop), stress=y, family="exponential"
    ).fit()
    return interval(fit, rng), truth.reliability


CELLS: dict[str, Callable[[np.random.Generator], Trial]] = {
    "weibull, 20 a side, four inspections": partial(two_samples, WEIBULL, inspected, 20),
    "lognormal, 15 a side, 30% left-censored": partial(two_samples, LOGNORMAL, below_detection, 15),
    "weibull, 15 a side, left-truncated": partial(two_samples, WEIBULL, late_entry, 15),
    "weibull regression, 18 units, Type I": partial(
        regression, "weibull", lambda mu: ss.law("weibull", shape=2.5, scale=np.exp(mu)), 6.0
    ),
    "lognormal regression, 18 units": partial(
        regression, "lognormal", lambda mu: ss.law("lognormal", mu=mu, sigma=0.6), np.inf
    ),
    "30 exponential pairs": partial(pairs, np.inf),
    "30 exponential pairs, strengths censored": partial(pairs, 8.0),
    "weibull, 20 a side, right-truncated": partial(two_samples, WEIBULL, early_cutoff, 20),
}

CHEN = ss.define_family(
    "chen",
    params={"shape": "positive", "scale": "positive"},
    logsf=lambda x, shape, scale: -pt.expm1((x / scale) ** shape),
)
STUDIES: dict[str, dict[str, Any]] = {
    "weibull, 15 a side, 40% progressively censored": {
        "family": "weibull",
        "strength": dict(WEIBULL[0].params),
        "stress": dict(WEIBULL[1].params),
        "n": 15,
        "censoring": "progressive",
        "censored": 0.4,
    },
    "a user's family, 10 a side": {
        "family": CHEN,
        "strength": {"shape": 3, "scale": 3},
        "stress": {"shape": 1.5, "scale": 1},
        "n": 10,
    },
    "burr12, 20 a side": {
        "family": "burr12",
        "strength": {"c": 4, "k": 2, "scale": 3},
        "stress": {"c": 3, "k": 2, "scale": 1},
        "n": 20,
    },
    "weibull3, 20 a side": {
        "family": "weibull3",
        "strength": {"shape": 3, "scale": 2, "location": 0.8},
        "stress": {"shape": 2.5, "scale": 1, "location": 0.5},
        "n": 20,
    },
    "gep, 10 a side, nothing shared": {
        "family": "gep",
        "strength": {"theta": 8, "lam": 0.3, "eta": 0.5},
        "stress": {"theta": 3, "lam": 1, "eta": 0.5},
        "n": 10,
    },
}


def trial(cell: str, replicate: int) -> tuple[float, float, float]:
    try:
        found, truth = CELLS[cell](np.random.default_rng([SEED, list(CELLS).index(cell), replicate]))
    except (ss.DataError, ss.FitError):
        return np.nan, np.nan, np.nan
    return found.low, found.high, truth


def by_trials(cell: str, replicates: int, workers: int | None) -> Rates:
    with ProcessPoolExecutor(workers) as pool:
        rows = np.array(list(pool.map(partial(trial, cell), range(replicates), chunksize=50)))
    lost = np.isnan(rows[:, 0])
    low, high, truth = rows[~lost].T
    return truth[0], np.mean((low <= truth) & (truth <= high)), np.mean(low > truth), lost.mean()


def by_study(cell: str, replicates: int, workers: int | None) -> Rates:
    table = ss.study(**STUDIES[cell], replicates=replicates, resamples=RESAMPLES, seed=SEED, workers=workers)
    row = table.iloc[0]
    return row.true, row.coverage, row.low_too_high, row.failed / replicates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cells", nargs="*", metavar="CELL", help="run only cells whose names hold these words"
    )
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    print("| data and model | R | default | no answer |\n| --- | --- | --- | --- |")
    for cell in CELLS | STUDIES:
        if not args.cells or any(word in cell for word in args.cells):
            measure = by_study if cell in STUDIES else by_trials
            truth, covered, unsafe, lost = measure(cell, args.replicates, args.workers)
            rates = f"{100 * covered:.1f} ({100 * unsafe:.1f})"
            print(f"| {cell} | {truth:.3g} | {rates} | {100 * lost:.1f} |", flush=True)


if __name__ == "__main__":
    main()
