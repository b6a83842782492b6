"""How the default bound holds at the edges, and how often a fit is called poor, on simulated samples.

python benchmarks/edges.py [--replicates N] [bounds] [notes]
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import bayes_ss as ss
from bayes_ss.analyses.checks.misfit import fits_poorly
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.intervals.methods import DEFAULT, Intervals
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

SEED, RESAMPLES = 1212, 199
Record = Callable[[Any, Array], tuple[Array, Array]]
"""From a law and its values (sample, unit), the two ends of what is recorded."""


def complete(law: Any, x: Array) -> tuple[Array, Array]:
    return x, x


def first_three(law: Any, x: Array) -> tuple[Array, Array]:
    stop = np.sort(x)[:, 2:3]
    return np.minimum(x, stop), np.where(x > stop, np.inf, x)


def half_censored(law: Any, x: Array) -> tuple[Array, Array]:
    return np.minimum(x, law.median()), np.where(x > law.median(), np.inf, x)


def pass_fail(shares: list[float], law: Any, x: Array) -> tuple[Array, Array]:
    level = np.resize(law.ppf(shares), x.shape[1])
    return np.where(x < level, -np.inf, level), np.where(x < level, level, np.inf)


WEIBULL, NORMAL = ss.law("weibull", shape=12, scale=100), ss.law("normal", mu=100, sigma=8)
POWER = ss.law("power", alpha=3, theta=1)
THREE = {k: ss.law("weibull3", shape=k, scale=50, location=130) for k in (1.5, 3)}
BOUNDS: dict[str, tuple[str, Any, int, Record, float]] = {
    "normal, 3 units": ("strength", NORMAL, 3, complete, 0.01),
    "weibull, the first 3 failures of 12": ("strength", WEIBULL, 12, first_three, 0.01),
    "weibull, pass/fail, 4 at each of 5 levels": (
        "strength", WEIBULL, 20, partial(pass_fail, [0.05, 0.2, 0.5, 0.8, 0.95]), 0.01,
    ),
    "normal, pass/fail, 10 at each of 3 levels": (
        "strength", NORMAL, 30, partial(pass_fail, [0.1, 0.5, 0.9]), 0.01,
    ),
    "weibull, pass/fail, 8 at each of 5 levels": (
        "strength", WEIBULL, 40, partial(pass_fail, [0.05, 0.2, 0.5, 0.8, 0.95]), 0.01,
    ),
    "normal, pass/fail, 10 at each of 3 close levels": (
        "strength", NORMAL, 30, partial(pass_fail, [0.2, 0.5, 0.8]), 0.001,
    ),
    "power stress, 10 units": ("stress", POWER, 10, complete, 0.01),
    "power stress, 30 units": ("stress", POWER, 30, complete, 0.05),
    "weibull3 of shape 3, 20 units": ("strength", THREE[3], 20, complete, 0.01),
    "weibull3 of shape 1.5, 20 units": ("strength", THREE[1.5], 20, complete, 0.01),
}  # fmt: skip
"""The side that is sampled, its law, the units, the record, and the failure probability at a fixed value."""
GOOD = [
    WEIBULL,
    NORMAL,
    ss.law("lognormal", mu=0, sigma=1),
    ss.law("gamma", shape=5, scale=1),
    ss.law("loglogistic", shape=6, scale=1),
    ss.law("gumbel", mu=50, sigma=5),
    ss.law("exponential", lam=1),
]
SIZES = (10, 30, 100)


def fitted(side: str, law: Any, value: float, ends: tuple[Array, Array]) -> tuple[Any, Maximum]:
    """A model of one side against a fixed value, and its fits to a stack of samples."""
    given = {"strength": value, "stress": value, side: law.ppf(np.linspace(0.1, 0.9, 9))}
    model = ss.StressStrength(**given, family=law.family)
    block = replace(core_of(model).blocks[side], stack=Stack.untruncated(*ends))
    return model, estimate(replace(core_of(model).problem, blocks=(block,)))


def bounds(replicates: int) -> None:
    print("| data | R | default | with `profile-end` for `profile` | no answer |\n|" + " --- |" * 5)
    for i, (name, (side, law, n, record, failure)) in enumerate(BOUNDS.items()):
        x = law.ppf(np.random.default_rng([SEED, i]).random((replicates, n)))
        value = float(law.ppf(failure) if side == "strength" else law.isf(failure))
        model, found = fitted(side, law, value, record(law, x))
        intervals = Intervals(found, core_of(model).target, RESAMPLES, np.random.SeedSequence(SEED))
        limits = intervals.limits(DEFAULT, (0.05, 0.0))
        given, safer = limits.reasons == "", intervals.limits("profile-end", (0.05, 0.0)).values[0]
        safer = np.where((limits.methods == "profile") & ~np.isnan(safer), safer, limits.values[0])
        shares = [np.mean(x[given] > np.log(1 / failure - 1)) for x in (limits.values[0], safer)]
        cells = " | ".join(f"{100 * share:.1f}" for share in (*shares, 1 - given.mean()))
        print(f"| {name} | {1 - failure} | {cells} |", flush=True)


def notes(replicates: int) -> None:
    rng = np.random.default_rng(SEED)

    def rate(side: str, law: Any, x: Array, record: Record = complete) -> float:
        return 100 * fits_poorly(fitted(side, law, 1.0, record(law, x))[1]).mean()

    def good(record: Record, n: int) -> str:
        rates = [
            rate(side, law, law.ppf(rng.random((replicates, n))), record)
            for law in GOOD
            for side in ("strength", "stress")
        ]
        return f"{np.mean(rates):.1f} (at most {max(rates):.1f})"

    def weak(law: Any, n: int) -> str:
        x = law.ppf(rng.random((replicates, n))) * np.where(rng.random((replicates, n)) < 0.05, 0.7, 1)
        return f"{rate('strength', law, x):.0f}"

    def heavy(n: int) -> str:
        return f"{rate('stress', NORMAL, rng.standard_t(4, (replicates, n))):.0f}"

    rows: dict[str, Callable[[int], str]] = {
        "the right family, complete": partial(good, complete),
        "the right family, half censored": partial(good, half_censored),
        "normal strengths, of which 5% are 30% weaker": partial(weak, NORMAL),
        "Weibull strengths, likewise": partial(weak, WEIBULL),
        "Student's t stresses on 4 degrees of freedom, fitted as normal": heavy,
    }
    print("| data | " + " | ".join(f"n = {n}" for n in SIZES) + " |\n|" + " --- |" * (len(SIZES) + 1))
    for name, cell in rows.items():
        print(f"| {name} | {' | '.join(map(cell, SIZES))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", choices=["bounds", "notes"])
    parser.add_argument("--replicates", type=int, default=2000)
    args = parser.parse_args()
    for table in (bounds, notes):
        if table.__name__ in args.tables or not args.tables:
            table(args.replicates)
