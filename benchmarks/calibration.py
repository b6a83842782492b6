"""Simulation-based calibration of the posterior of R, and the false alarms of its checks.

    python benchmarks/calibration.py [--replicates 200] [--seed 2] [SCENARIO ...]

Each replicate draws parameters from the priors with SciPy, simulates a test, and samples the posterior. If
the posterior is right, the rank of the true R among its draws is uniform (Talts and others 2018). So is that
of the log-likelihood, which also shows a posterior that ignores part of the data.
Every model here is sound, so any warning from `posterior_doubts` is a false alarm.
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.core.posteriors import theta_of
from bayes_ss.analyses.models.model import core_of

KEPT, THINNING, BINS = 39, 8, 10
"""Among 39 draws the truth has 40 ranks, of which the lowest two are below the 95% bound."""
SIDES = ("strength", "stress")


def complete(values: np.ndarray) -> Any:
    return values


def stopped(values: np.ndarray) -> ss.Sample:
    return ss.Sample.type1(values[values < 480], n=len(values), time=480.0)


def inspected(values: np.ndarray) -> ss.Sample:
    return ss.Sample.intervals(50 * np.floor(values / 50), 50 * np.floor(values / 50) + 50)


@dataclass(frozen=True)
class Scenario:
    """Each prior is between(a, b). `hidden` ones draw the truth, while the model has its defaults."""

    family: str
    priors: dict[str, tuple[float, float]]
    n: int = 10
    options: dict[str, Any] = field(default_factory=dict)
    record: tuple[Callable[[np.ndarray], Any], ...] = (complete, complete)
    history: bool = False
    hidden: bool = False


SHAPES = {"strength_shape": (8, 20), "stress_shape": (4, 10), "stress_scale": (270, 380)}
WEIBULL = SHAPES | {"strength_scale": (430, 560)}
SCENARIOS = {
    "weibull": Scenario("weibull", WEIBULL),
    "weibull-30": Scenario("weibull", WEIBULL, n=30),
    "censored": Scenario("weibull", WEIBULL, record=(stopped, inspected)),
    "b10": Scenario("weibull", SHAPES | {"strength_B10": (360, 470)}),
    "history": Scenario("weibull", WEIBULL, history=True),
    "batches": Scenario("weibull", WEIBULL | {"strength_batch_share": (0.1, 0.7)}, n=20),
    "power": Scenario(
        "power",
        {"strength_alpha": (2, 8), "stress_alpha": (0.5, 2), "theta": (5, 20)},
        options={"shared": ["theta"]},
    ),
    "gompertz": Scenario(
        "gompertz",
        {"strength_lam": (0.05, 0.5), "stress_lam": (0.5, 3), "c": (0.5, 2)},
        options={"shared": ["c"]},
    ),
    "gep": Scenario(
        "gep",
        {"strength_theta": (2, 10), "stress_theta": (0.5, 3), "lam": (0.5, 2), "eta": (0.1, 0.8)},
        options={"shared": ["lam", "eta"]},
    ),
    "pge1": Scenario(
        "pge1",
        {"strength_k": (1.5, 3), "stress_k": (3, 9), "b": (1.1, 2), "delta": (1, 3), "lam": (0.5, 2)},
        options={"shared": ["b", "delta", "lam"]},
    ),
    "defaults": Scenario("weibull", WEIBULL, hidden=True),
}


def draw_between(name: str, ends: tuple[float, float], rng: np.random.Generator) -> float:
    """Normal, with 5% beyond each end, on the logit of a share and otherwise on the log of the excess."""
    if name.endswith(("eta", "share")) and not name.endswith("theta"):
        low, high = stats.logistic.ppf(ends)
        return stats.logistic.cdf(rng.normal((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.95)))
    floor = float(name == "b" or name.endswith("_k"))
    low, high = np.log(np.subtract(ends, floor))
    return floor + np.exp(rng.normal((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.95)))


def simulate(scenario: Scenario, rng: np.random.Generator) -> tuple[ss.StressStrength, dict[str, float]]:
    truth = {name: draw_between(name, ends, rng) for name, ends in scenario.priors.items()}
    if b10 := truth.pop("strength_B10", None):
        truth["strength_scale"] = b10 / stats.weibull_min.ppf(0.1, truth["strength_shape"])

    def values(side: str) -> np.ndarray:
        own = {k.removeprefix(f"{side}_"): x for k, x in truth.items() if k.startswith(side) or "_" not in k}
        own.pop("batch_share", None)
        return ss.law(scenario.family, **own).rvs(scenario.n, seed=int(rng.integers(2**31)))

    data = {side: record(values(side)) for side, record in zip(SIDES, scenario.record, strict=True)}
    if share := truth.get("strength_batch_share"):
        between = np.pi / np.sqrt(6) / truth["strength_shape"] * np.sqrt(share / (1 - share))
        batch = np.arange(scenario.n) % 5
        data["strength"] = ss.Sample(data["strength"] * np.exp(rng.normal(0, between, 5))[batch], batch=batch)
    model = ss.StressStrength(
        **data,
        family=scenario.family,
        priors=None
        if scenario.hidden
        else {name: f"between{ends}" for name, ends in scenario.priors.items()},
        history={"strength": values("strength")} if scenario.history else None,
        **scenario.options,
    )
    return model, truth


def replicate(scenario: Scenario, rng: np.random.Generator) -> list[float]:
    """The ranks of R and of the log-likelihood, and whether each check warned."""
    model, truth = simulate(scenario, rng)
    seed = int(rng.integers(2**31))
    with warnings.catch_warnings(action="ignore", category=ss.ConvergenceWarning):
        tree = model.sample(KEPT * THINNING, 1, seed, tune=150, target_accept=0.9)
    true = [truth[slot.name] for slot in core_of(model).problem.slots]
    theta = np.column_stack([true, theta_of(core_of(model), tree)[:, 0, ::THINNING]])
    quantities = (
        core_of(model).target.value(theta),
        core_of(model).problem.loglik(theta, np.zeros(KEPT + 1, np.intp)).value,
    )
    kinds = {note.kind for note in model.posterior_doubts(tree, seed)}
    return [
        *((x[1:] < x[0]).sum() for x in quantities),
        "prior-conflict" in kinds,
        "predictive-misfit" in kinds,
    ]


def row(name: str, results: np.ndarray) -> str:
    ranks, alarms = results[:, :2].T.astype(int), results[:, 2:]
    p_values = [stats.chisquare(np.bincount(x * BINS // (KEPT + 1), minlength=BINS)).pvalue for x in ranks]
    tests = ["" if SCENARIOS[name].hidden else f"{p:.2f}" for p in p_values]
    shares = [np.mean(ranks[0] >= 2), *alarms.mean(axis=0), alarms.any(axis=1).mean()]
    return "| " + " | ".join([name, *tests, *(f"{100 * x:.1f}" for x in shares)]) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2)
    args = parser.parse_args()
    if unknown := set(args.scenarios) - set(SCENARIOS):
        parser.error(f"unknown scenarios: {', '.join(sorted(unknown))}")
    print("| scenario | p, R | p, likelihood | bound holds, % | conflict, % | misfit, % | either, % |")
    print("| --- " * 7 + "|")
    for name in args.scenarios or SCENARIOS:
        rng = np.random.default_rng([args.seed, list(SCENARIOS).index(name)])
        results = np.array([replicate(SCENARIOS[name], rng) for _ in range(args.replicates)], float)
        print(row(name, results), flush=True)


if __name__ == "__main__":
    main()
