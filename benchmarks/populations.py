"""How often the default bound is on the unsafe side, in samples from curves of real strengths and loads.

python benchmarks/populations.py [--samples N] [--only TABLE ...] [--family standard] [--cells]

It prints the tables of docs/accuracy.md. docs/populations.md describes and credits the curves.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, logit

import bayes_ss as ss

SEED, FAILURE, BAD, LARGE = 2041, 1e-3, 15, 2000
"""A cell is bad if it is unsafe in over 15% of samples. Only a large source has a 0.1% quantile worth the
name."""
EDGES = np.linspace(-12, 12, 4801)
ODDS, CHANCES = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(expit(EDGES))
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
Row = dict[str, Any]


@dataclass(frozen=True)
class Curve:
    name: str
    use: str
    is_strength: bool
    n: int
    step: float
    quantiles: np.ndarray

    def at(self, odds: Any) -> Any:
        reach = -logit(0.5 / self.n)
        return np.interp(odds, np.linspace(-reach, reach, len(self.quantiles)), self.quantiles)

    def cdf(self, x: Any) -> Any:
        return np.interp(x, self.at(ODDS), expit(ODDS))

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Rounded as the source was, unless that would make a value 0."""
        x = self.at(logit(rng.random(n)))
        steps = np.rint(x / self.step) if self.step else np.zeros(n)
        return np.where(steps == 0, x, steps * self.step)


def curves(use: str) -> list[Curve]:
    table = pd.read_csv(Path(__file__).with_suffix(".csv"))
    return [
        Curve(x["name"], use, x.kind == "strength", x.n, x.step, x["q0":].to_numpy(float))
        for _, x in table[table.use == use].iterrows()
    ]


def generator(*key: object) -> np.random.Generator:
    return np.random.default_rng([SEED, crc32(repr(key).encode())])


def cell(question: str, population: str, ratios: Any) -> Row:
    """From each sample's bound over the truth, which is safe from 1 up."""
    unsafe = 100 * np.mean(~(np.array(ratios) >= 1))
    return {"question": question, "population": population, "unsafe": unsafe, "reach": np.median(ratios)}


def quantile_cells(curve: Curve, n: int, samples: int, family: str) -> list[Row]:
    """A quantile's reach is in its distance from the median."""
    rng, side = generator(curve.name, n), "lower" if curve.is_strength else "upper"
    fits, rows = [ss.Lifetime(curve.draw(n, rng), family).fit() for _ in range(samples)], []
    for tail in (0.01, 0.001)[: 1 + (curve.n >= LARGE)]:
        p = tail if curve.is_strength else 1 - tail
        bounds = np.array([tuple(x.quantile_interval(p, side=side))[side == "upper"] for x in fits])
        rows.append(
            cell(f"quantiles, n = {n}", f"{curve.name} {tail}", (bounds - 1) / (curve.at(logit(p)) - 1))
        )
    return rows


def pair_cells(strength: Curve, load: Curve, n: int, failure: float, samples: int, family: str) -> list[Row]:
    scale = brentq(lambda x: CHANCES @ strength.cdf(load.at(ODDS) / x) - failure, 0.1, 1e4)
    rng = generator(strength.name, load.name, n, failure)
    models = (
        ss.StressStrength(strength=scale * strength.draw(n, rng), stress=load.draw(n, rng), family=family)
        for _ in range(samples)
    )
    ratios = [(x.fit().interval(side="lower").failure_high or 0) / failure for x in models]
    return [cell(f"R = {1 - failure:g}, {n} a side", f"{strength.name} / {load.name}", ratios)]


def in_batches(curve: Curve, count: int, each: int, rng: np.random.Generator) -> tuple[Any, float]:
    """A sample, and the 1% quantile for a new batch. Half the variance of log strength lies between
    batches."""
    spread, batch = np.sqrt(np.cov(np.log(curve.at(ODDS)), aweights=CHANCES)), np.repeat(range(count), each)
    values = curve.draw(count * each, rng) * np.exp(spread * rng.standard_normal(count))[batch]
    truth = brentq(lambda x: WEIGHTS @ curve.cdf(x * np.exp(spread * NODES)) / WEIGHTS.sum() - 0.01, 1e-3, 1)
    return ss.Sample(values, batch=batch), truth


def inspected(x: np.ndarray) -> Any:
    edges = np.r_[0, np.linspace(*np.quantile(x, [0.04, 0.9]), 6), np.inf]
    return ss.Sample.intervals(edges[:-1], edges[1:], np.histogram(x, edges)[0])


KINDS: dict[str, tuple[int, float, Callable[[np.ndarray], Any]]] = {
    "B10, n = 3": (3, 0.1, np.asarray),
    "B10, n = 6": (6, 0.1, np.asarray),
    "B50, n = 30": (30, 0.5, np.asarray),
    "B1, n = 60, 70% censored": (60, 0.01, lambda x: ss.Sample.type2(np.sort(x)[:18], n=60)),
    "B50, n = 60, 70% censored": (60, 0.5, lambda x: ss.Sample.type2(np.sort(x)[:18], n=60)),
    "B1, n = 60, six inspections": (60, 0.01, inspected),
}


def kind_cells(curve: Curve, kind: str, samples: int, family: str) -> list[Row]:
    """The reach is in the distance from the 90% quantile."""
    (n, p, recorded), rng, top = KINDS[kind], generator(curve.name, kind), curve.at(logit(0.9))
    ratios = []
    while len(ratios) < samples:
        if len(np.unique(x := curve.draw(n, rng))) >= 3:
            bound = ss.Lifetime(recorded(x), family).fit().quantile_interval(p, side="lower").low
            ratios.append((top - bound) / (top - curve.at(logit(p))))
    return [cell(kind, curve.name, ratios)]


def batch_cells(curve: Curve, count: int, each: int, samples: int, family: str) -> list[Row]:
    rng, ratios = generator(curve.name, count, each), []
    for sample, truth in (in_batches(curve, count, each, rng) for _ in range(samples)):
        ratios.append(
            (1 - ss.Lifetime(sample, family).fit().quantile_interval(0.01, side="lower").low) / (1 - truth)
        )
    return [cell(f"B1, {count} batches of {each}", curve.name, ratios)]


def tasks(table: str) -> Iterator[Callable[[int, str], list[Row]]]:
    found = curves("judging" if table == "judging" else "tuning")
    strengths, loads = ([x for x in found if x.is_strength == kind] for kind in (True, False))
    pairs = list(zip(cycle(strengths), loads))
    if table in ("tuning", "judging"):
        yield from (partial(quantile_cells, x, n) for n in (20, 100, 500) for x in found)
        yield from (partial(pair_cells, *x, n, FAILURE) for n in (20, 200) for x in pairs)
    elif table == "kinds":
        yield from (partial(kind_cells, x, kind) for kind in KINDS for x in strengths)
        yield from (partial(pair_cells, *x, 20, 0.4) for x in pairs[:6])
    else:
        yield from (partial(batch_cells, x, *size) for size in ((3, 6), (8, 12)) for x in strengths)


def main() -> None:
    tables = ("tuning", "judging", "kinds", "batches")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=tables, default=tables)
    parser.add_argument("--family", default="unknown")
    parser.add_argument("--cells", action="store_true", help="also list the bad cells")
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for table in given.only:
            running = [pool.submit(task, given.samples, given.family) for task in tasks(table)]
            cells = pd.DataFrame([row for x in running for row in x.result()])
            print(f"\n{table}\n\n| question | unsafe | bad cells | reach |\n|{' --- |' * 4}")
            for question, x in cells.groupby("question", sort=False):
                bad, reach = f"{(x.unsafe > BAD).sum()} of {len(x)}", np.exp(np.log(x.reach).mean())
                print(f"| {question} | {x.unsafe.mean():.1f} | {bad} | {reach:.2f} |", flush=True)
            if given.cells:
                print(cells[cells.unsafe > BAD].to_string(index=False), flush=True)


if __name__ == "__main__":
    main()
