"""Monte Carlo studies of estimators and intervals."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayes_ss.analyses.core.sides import STANDARD, STANDARD_LIST, UNKNOWN, Unknown
from bayes_ss.families.family import Family
from bayes_ss.files import PathLike
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.law import Law
from bayes_ss.studies.grid import scenarios_of
from bayes_ss.studies.running import as_begun, run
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
    "price",
    "warned",
    "failed",
)


type Each[T] = T | Sequence[T]
"""One value, or a list of values to be taken in turn."""
type BySide[T] = Each[T | tuple[T | None, T | None] | Mapping[str, T]]
"""The same, where a value may also be a pair, (strength, stress), or a table by side."""
type Parameters = Mapping[str, Each[float] | NDArray[np.floating]]


def study(
    *,
    family: BySide[str | Family] | None = None,
    strength: Each[Parameters | BaseLaw | float] | None = None,
    stress: Each[Parameters | BaseLaw | float] | None = None,
    params: Each[Parameters] | None = None,
    known: str | None = None,
    fit_family: BySide[Each[str | Family]] | None = None,
    shared: Each[Sequence[str]] | None = None,
    fixed: Each[Mapping[str, float] | Sequence[str]] | None = None,
    priors: Each[Mapping[str, object] | str] | None = None,
    system: Each[Sequence[int]] | None = None,
    loads: Each[float] | None = None,
    stress_limit: Each[float] | None = None,
    n: BySide[int] | None = None,
    failures: BySide[int] | None = None,
    time: BySide[float] | None = None,
    stop: BySide[str] | None = None,
    removed: BySide[Sequence[int]] | None = None,
    censored: BySide[float] | None = None,
    censoring: BySide[str] | None = None,
    batches: BySide[int] | None = None,
    batch_share: BySide[float] | None = None,
    estimators: Sequence[str] | None = None,
    methods: Sequence[str] | None = None,
    of: Sequence[str] | None = None,
    level: Each[float] = 0.95,
    side: Each[str] = "two-sided",
    resamples: int = 500,
    draws: int = 1000,
    replicates: int = 1000,
    name: str | None = None,
    scenarios: Sequence[Mapping[str, object]] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
) -> "pd.DataFrame":
    """Simulate samples from known laws, analyse each, and tabulate how well that went.

    A list means each of its values in turn, and lists cross. A tuple is a pair, (strength, stress).

    Parameters
    ----------
    family : str or Family
        The true family, or one for each side.
    strength, stress : dict, Law or float
        The true parameters by name. A side that is a law or a number is known, and is not sampled.
    params : dict
        The true parameters of a study of one sample, in place of those two.
    known : {"strength", "stress"}, optional
        A side that is given by its parameters, and yet is known.
    fit_family : str, Family or list, optional
        What is fitted, if not the true family: another one, a list of candidates, "standard" for the standard
        list, or "unknown" for the tail model. Here one list is one set of candidates, and a list of lists
        takes each in turn.
    shared, fixed, priors, system, loads, stress_limit : optional
        As in `StressStrength`. `fixed` may also list names, to fix them at their true values.
    n : int
        The number of units in each sample.
    failures, time : optional
        The test stops at this failure (Type II), or at this time (Type I).
    stop : {"first", "last"}, optional
        With both `failures` and `time`, which of the two ends the test (hybrid censoring).
    removed : list of int, optional
        The units withdrawn at each failure (progressive censoring).
    censored : float, optional
        The share that is censored, in place of those amounts.
    censoring : {"none", "type1", "type2", "progressive", "hybrid", "random"}, optional
        How that share is censored.
    batches : int, optional
        The `n` units come from this many batches, as nearly equal in size as can be. The true parameters
        are then those within a batch, and every quantity is for a unit from a new batch.
    batch_share : float, optional
        With `batches`, the share of the variance that lies between them.
    estimators : list of str, optional
        Any of "mle", "umvue", "map" and "posterior-mean". By default, those of the methods.
    methods : list of str, optional
        Those of `Fit.interval`, "default" and "credible". It is "default" unless `estimators` is given.
    of : list of str, optional
        "R", "parameters", names of parameters, or quantiles of one sample such as "B10" and "B0.1".
    level : float
        Of every interval.
    side : {"two-sided", "lower", "upper"}
        Of every interval.
    resamples, draws : int
        For each bootstrap, and for each posterior.
    replicates : int
        Simulated data sets in each scenario.
    name : str, optional
        The scenario's label in the table.
    scenarios : list of dict, optional
        Each overrides the arguments above, and may have a `name`.
    seed : int, optional
        The same seed gives the same table, wherever it runs. It is kept in the table's `attrs["seed"]`.
    workers : int, optional
        Local processes. By default all the cores are used, if the job is worth it.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    out : path, optional
        A folder for finished blocks, from which the same call resumes.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, quantity and method. A column ending in `_se` is a Monte Carlo error.
        `failed` counts replicates with no answer, which `coverage` leaves out and `coverage_all` counts as
        misses. If `fit_family` lists the true families, `price` is how many times more cautious the median
        lower limit is than that of someone who knows them.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> table = ss.study(family="exponential", strength={"lam": 1}, stress={"lam": 9}, n=10, seed=1)
    >>> table[["true", "used", "coverage"]].round(2)
       true          used  coverage
    0   0.9  exact (1000)      0.9...
    """
    arguments = locals()
    cells = as_begun(scenarios_of({key: arguments[key] for key in KEYS}, scenarios), out)
    tallies, seed = run(cells, seed, workers, scheduler, out)

    import pandas as pd

    settings, results = [], []
    for number, (scenario, rows) in enumerate(zip(cells, tallies, strict=True), 1):
        for row, tally in zip(scenario.rows, rows, strict=True):
            labels = {"of": row.of, "estimator": row.estimator, "method": row.method or row.estimator}
            settings.append({"scenario": scenario.name or str(number), **_truth(scenario)})
            results.append(_analysis(scenario) | labels | tally.statistics(*scenario.truths[row.of]))
    table = pd.concat([pd.DataFrame(settings), pd.DataFrame(results)], axis=1)
    table.attrs["seed"] = seed
    return table


def brief(table: "pd.DataFrame") -> "pd.DataFrame":
    """The settings that vary and the main statistics: a table narrow enough for a terminal or a page."""
    settings = table.columns[: table.columns.get_loc("estimator")]
    varying = [column for column in settings if table[column].nunique(dropna=False) > 1]
    return table[[*varying, "method", *(x for x in _BRIEF if x in table)]].dropna(axis=1, how="all")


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
        "fit_family": _joined(list(map(_candidates, scenario.families.values())))
        if scenario.fit_family
        else "",
        "shared": ", ".join(scenario.shared),
        "fixed": ", ".join(f"{name}={value:g}" for name, value in scenario.fixed.items()),
        "priors": "; ".join(f"{names[slot]} ~ {prior.text}" for slot, prior in scenario.given_priors.items()),
        "system": "{} of {}".format(*system) if (system := scenario.service.system) else "",
    }
    sizes = {"n" if side == ONE_SAMPLE else f"n_{side}": drawn.n for side, drawn in scenario.drawn.items()}
    for side, drawn in scenario.drawn.items():
        if drawn.new_batch:
            prefix = "" if side == ONE_SAMPLE else f"{side}_"
            sizes |= {f"{prefix}batches": drawn.batches, f"{prefix}batch_share": drawn.new_batch.values[-1]}
    return columns | {key: text for key, text in model.items() if text} | scenario.on_loads | sizes


def _analysis(scenario: Scenario) -> dict[str, Any]:
    censoring = _joined([drawn.label for drawn in scenario.drawn.values()])
    return {"censoring": censoring, "level": scenario.level, "side": scenario.side}


def _candidates(families: Sequence[Family]) -> str:
    names = tuple(family.name for family in families)
    if isinstance(families, Unknown):
        return UNKNOWN
    return STANDARD_LIST if names == STANDARD else ", ".join(names)


def _joined(labels: list[str]) -> str:
    return " / ".join(dict.fromkeys(labels))
