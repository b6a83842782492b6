"""What each built-in family costs: a fit and its default bound on the bundled data, `compare`, and NUTS.

python benchmarks/family_speed.py [bounds] [compare] [nuts] [--families NAME ...]

Times are CPU seconds on one core. Those of the bounds include deriving any formula that a data set is the
first to need; the others are warm.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import bayes_ss as ss
from bayes_ss.families.registry import BUILT_IN

SLOW_TO_SAMPLE = ("beta_normal", "beta_weibull", "kumaraswamy_normal")


def timed[T](function: Callable[[], T]) -> tuple[float, T]:
    started = time.process_time()
    result = function()
    return time.process_time() - started, result


def split(name: str, by: str, column: str) -> list[np.ndarray]:
    return [group[column].to_numpy() for _, group in ss.datasets.load(name).groupby(by)]


def bundled() -> dict[str, list]:
    """Two samples for a bound on R, or one for a bound on its B10."""
    epoxy, beetles = ss.datasets.load("epoxy"), ss.datasets.load("tribolium")
    return {
        "jute": split("jute", "gauge_mm", "strength"),
        "aids": [x[x > 0] for x in split("aids", "group", "months")[::-1]],
        "power_example": split("power_example", "sample", "value"),
        "gompertz_example": split("gompertz_example", "sample", "value"),
        "composite_batches": split("composite_batches", "form", "strength_ksi"),
        "glass": [ss.datasets.load("glass")["strength_ksi"]],
        "tape_temperatures": [ss.datasets.load("tape_temperatures")["strength_mpa"]],
        "epoxy": [ss.Sample(epoxy["minutes"], event=epoxy["event"])],
        "tribolium": [ss.Sample.intervals(beetles["lower"], beetles["upper"], counts=beetles["count"])],
    }


def bound(family: str, samples: list) -> str:
    """The method that gave the bound, or why there is none."""
    try:
        if len(samples) == 1:
            return ss.Lifetime(*samples, family).fit().quantile_interval(0.1, side="lower", seed=1).method
        model = ss.StressStrength(strength=samples[0], stress=samples[1], family=family)
        return model.fit().interval(side="lower", seed=1).method
    except (ss.DataError, ss.FitError) as error:
        return "work limit" if error.kind == "work-limit" else "refused"


def bounds(families: list[str]) -> None:
    data = bundled()
    print("\n| family | median | slowest | on | by | no bound |\n| --- | --- | --- | --- | --- | --- |")
    for family in families:
        bound(family, data["glass"])
        runs = {name: timed(partial(bound, family, samples)) for name, samples in data.items()}
        slowest = max(runs, key=lambda name: runs[name][0])
        median = np.median([seconds for seconds, _ in runs.values()])
        refused = sum(outcome in ("work limit", "refused") for _, outcome in runs.values())
        cells = f"{median:.2f} s | {runs[slowest][0]:.2f} s | `{slowest}` | {runs[slowest][1]}"
        print(f"| `{family}` | {cells} | {refused} of {len(runs)} |", flush=True)


def compare() -> None:
    strength, stress = bundled()["jute"]
    print("\n| `compare` on jute | time | ratio |\n| --- | --- | --- |")
    times = []
    for families in (["weibull", "gamma"], ["weibull", "gamma", "beta_normal"]):
        run = partial(ss.compare, strength=strength, stress=stress, families=families, seed=1)
        times.append(min(timed(run)[0] for _ in range(3)))
        print(f"| {', '.join(families)} | {times[-1]:.2f} s | {times[-1] / times[0]:.0f} |", flush=True)


def nuts() -> None:
    rng = np.random.default_rng(1)
    laws = ss.law("weibull", shape=3, scale=2), ss.law("weibull", shape=2, scale=1)
    data = [[law.rvs(20, seed=rng) for law in laws] for _ in range(3)]
    print("\n| `sample()`, 20 a side | time | against Weibull | converged |\n| --- | --- | --- | --- |")
    times = []
    for family in ("weibull", *SLOW_TO_SAMPLE):
        models = [ss.StressStrength(strength=x, stress=y, family=family) for x, y in data]
        with warnings.catch_warnings(action="ignore"):
            models[0].sample(10, 1, seed=1, tune=10)
            runs = [timed(partial(model.sample, seed=1)) for model in models]
        times.append(np.mean([seconds for seconds, _ in runs]))
        converged = f"{sum(bool(tree.attrs['converged']) for _, tree in runs)} of {len(runs)}"
        print(f"| `{family}` | {times[-1]:.1f} s | {times[-1] / times[0]:.0f} | {converged} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["bounds", "compare", "nuts"])
    parser.add_argument("--families", nargs="+", default=list(BUILT_IN))
    given = parser.parse_args()
    tables = {"bounds": partial(bounds, given.families), "compare": compare, "nuts": nuts}
    for name in given.tables:
        tables[name]()


if __name__ == "__main__":
    main()
