"""Monte Carlo studies of estimators and intervals."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.files import PathLike
from bayes_ss.laws.law import Law
from bayes_ss.studies.grid import scenarios_of
from bayes_ss.studies.running import run
from bayes_ss.studies.scenario import ONE_SAMPLE, Scenario
from bayes_ss.studies.settings import KEYS

if TYPE_CHECKING:
    import pandas as pd

_BRIEF = (
    "true",
    "bias",
    "mse",
    "coverage",
    "coverage_se",
    "low_too_high",
    "high_too_low",
    "length",
    "failed",
)


def study(
    *,
    family: Any = None,
    strength: Any = None,
    stress: Any = None,
    params: Any = None,
    known: str | None = None,
    shared: Any = None,
    fixed: Any = None,
    priors: Any = None,
    system: Any = None,
    n: Any = None,
    failures: Any = None,
    time: Any = None,
    removed: Any = None,
    censored: Any = None,
    censoring: Any = None,
    estimators: Sequence[str] | None = None,
    methods: Sequence[str] | None = None,
    of: Sequence[str] | None = None,
    level: float | list[float] = 0.95,
    side: str | list[str] = "two-sided",
    resamples: int = 500,
    draws: int = 1000,
    replicates: int = 1000,
    name: str | None = None,
    scenarios: Sequence[Mapping[str, Any]] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> "pd.DataFrame":
    """Simulate samples from known laws, analyse each, and tabulate how well that went.

    A list means each of its values in turn, and lists cross. A tuple is a pair, (strength, stress).
    Each dict in `scenarios` overrides the arguments before it, and may have a `name`.

    The truth: `strength` and `stress` are dicts of parameters of `family`, or `params` is for one sample.
    A side that is a law or a number, or is named in `known`, is not sampled. `shared`, `fixed`, `priors` and
    `system` are as in `StressStrength`; `fixed` may also list names, to fix them at their true values.

    The samples: `n` units, stopped at a number of `failures` or at a `time`, or progressively `removed`; or
    with the share `censored` lost to `censoring` of the kind "type1", "type2", "progressive" or "random".

    The analysis: `methods` are those of `Fit.interval`, "default" and "credible"; `estimators` are "mle",
    "umvue", "map" and "posterior-mean"; `of` holds "R", "parameters" or names of parameters.

    The run uses `workers` local processes (by default all cores, if the job is worth it) or the Dask
    `scheduler` at an address; the numbers are the same on each. With `out`, a folder, it can be resumed.

    The table has a row for each scenario, quantity and method. A column ending in `_se` is a Monte Carlo
    error. `failed` counts replicates with no answer, which `coverage` leaves out and `coverage_all` counts
    as misses. `attrs["seed"]` is the seed.
    """
    arguments = locals()
    cells = scenarios_of({key: arguments[key] for key in KEYS}, scenarios)
    tallies, seed = run(cells, seed, workers, scheduler, out)

    import pandas as pd

    settings, results = [], []
    for number, (scenario, rows) in enumerate(zip(cells, tallies, strict=True), 1):
        for row, tally in zip(scenario.rows, rows, strict=True):
            true = float(scenario.targets[row.of].link.natural(np.array(scenario.truths[row.of])))
            labels = {"of": row.of, "estimator": row.estimator, "method": row.method or row.estimator}
            settings.append({"scenario": scenario.name or str(number), **_truth(scenario)})
            results.append(_design(scenario) | labels | tally.statistics(true))
    table = pd.concat([pd.DataFrame(settings), pd.DataFrame(results)], axis=1)
    table.attrs["seed"] = seed
    return table


def brief(table: "pd.DataFrame") -> "pd.DataFrame":
    """The settings that vary and the main statistics: a table narrow enough for a terminal or a page."""
    settings = table.columns[: table.columns.get_loc("estimator")]
    varying = [column for column in settings if table[column].nunique(dropna=False) > 1]
    return table[[*varying, "method", *_BRIEF]].dropna(axis=1, how="all")


def _truth(scenario: Scenario) -> dict[str, Any]:
    columns: dict[str, Any] = {"family": _joined([law.family.name for law in scenario.sampled.values()])}
    for side, law in scenario.laws.items():
        if isinstance(law, Law) and side in scenario.sampled:
            prefix = "true" if side == ONE_SAMPLE else side
            columns |= {f"{prefix}_{name}": value for name, value in law.params.items()}
        else:
            columns[side] = law if isinstance(law, float) else repr(law)
    names = scenario.model.problem.space.names
    model = {
        "shared": ", ".join(scenario.shared),
        "fixed": ", ".join(f"{name}={value:g}" for name, value in scenario.fixed.items()),
        "priors": "; ".join(f"{names[slot]} ~ {prior.text}" for slot, prior in scenario.given_priors.items()),
        "system": "{} of {}".format(*scenario.system) if scenario.system else "",
    }
    sizes = {
        "n" if side == ONE_SAMPLE else f"n_{side}": design.n for side, design in scenario.designs.items()
    }
    return columns | {key: text for key, text in model.items() if text} | sizes


def _design(scenario: Scenario) -> dict[str, Any]:
    censoring = _joined([design.label for design in scenario.designs.values()])
    return {"censoring": censoring, "level": scenario.level, "side": scenario.side}


def _joined(labels: list[str]) -> str:
    return " / ".join(dict.fromkeys(labels))
