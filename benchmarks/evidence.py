"""How often the bound is too high when no family is named: the tables of docs/accuracy.md.

python benchmarks/evidence.py FOLDER [--workers N] [--only TABLE ...] [--family standard]

All the data are simulated. Finished blocks are kept in FOLDER, so the same command resumes. Empty it after
changing the code.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import pytensor.tensor as pt
from scipy.optimize import brentq

import bayes_ss as ss
from bayes_ss.analyses.core.sides import STANDARD
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.studies.study_file import read_study

Row = dict[str, str]
OFTEN, SECOND_LOOK = 0.06, {"replicates": 10_000, "seed": 2035}
"""Among so many cells some stray by chance. One that is too high this often runs again on fresh samples."""


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def power_of_ten(chance: float) -> str:
    return f"{chance:.0e}".replace("e-0", "e-")


def sizes(cell: pd.Series) -> str:
    counts = (cell.get(key) for key in ("n", "n_strength", "n_stress"))
    return ", ".join(dict.fromkeys(f"{n:.0f}" for n in counts if pd.notna(n)))


def censoring(cell: pd.Series) -> str:
    label = cell.censoring.removesuffix(" / complete").replace("complete", "")
    return "hybrid" if label.startswith("hybrid") else label


def reliability_row(table: pd.DataFrame) -> Row:
    cell = table.iloc[0]
    return {
        "strength / stress": cell.family + " / a fixed load" * ("n_stress" not in cell),
        "CV": cell.scenario.removeprefix("CV "),
        "n": sizes(cell),
        "censoring": censoring(cell),
        "P(failure)": power_of_ten(1 - cell.true),
        "too high": percent(cell.low_too_high),
        "price": f"{cell.price:.1f}",
        "no answer": percent(cell.failed / cell.replicates),
    }


def quantile_row(table: pd.DataFrame) -> Row:
    cell = table.iloc[0]
    return {
        "family": cell.family,
        "CV": cell.scenario.removeprefix("CV "),
        "n": sizes(cell),
        "censoring": censoring(cell),
        **{row.of: f"{percent(row.low_too_high)} ({row.price:.2f})" for _, row in table.iterrows()},
        "no answer": percent(table.failed.max() / cell.replicates),
    }


def outside_row(table: pd.DataFrame) -> Row:
    cell = table.iloc[0]
    return {
        "laws": cell.scenario,
        "n": sizes(cell),
        "P(failure)": power_of_ten(1 - cell.true),
        "too high": percent(cell.low_too_high),
        "median bound / truth": f"{cell.median_failure_high / (1 - cell.true):.2g}",
        "no answer": percent(cell.failed / cell.replicates),
    }


def weak_logsf(x: Any, shape: Any, scale: Any) -> Any:
    """Weibull, but 5% of the units have only 70% of the strength."""
    sound, weak = (x / scale) ** shape, (x / (0.7 * scale)) ** shape
    return pt.log1p(0.05 * pt.expm1(sound - weak)) - sound


def outside_the_list() -> dict[str, Any]:
    """True laws that no candidate holds. Each stress is scaled to give the failure probability."""
    weak = ss.define_family("weak_weibull", dict.fromkeys(("shape", "scale"), "positive"), logsf=weak_logsf)
    weibull = {"shape": 15.348, "scale": 103.48}
    strengths = {
        "Weibull": ss.law("weibull", **weibull),
        "three-parameter Weibull": ss.law("weibull3", shape=2.5, scale=21.0, location=81.4),
        "5% weak": ss.law(weak, **weibull),
    }
    stresses: dict[str, Callable[[float], Any]] = {
        "a fixed load": float,
        "normal": lambda size: ss.law("normal", mu=size, sigma=0.15 * size),
        "Fréchet, shape 6": lambda size: ss.law("frechet", shape=6, scale=size),
        "Lomax, shape 4": lambda size: ss.law("lomax", shape=4, scale=size),
    }

    def cell(strength: str, stress: str, chance: float, n: int) -> dict[str, Any]:
        law, at = strengths[strength], stresses[stress]
        found = at(brentq(lambda x: ss.failure_probability(strength=law, stress=at(x)) - chance, 1, 100))
        measured = isinstance(found, ss.Law)
        return {
            "name": f"{strength} / {stress}",
            "family": (law.family, found.family if measured else None),
            "strength": law.params,
            "stress": found.params if measured else round(found, 6),
            "n": n,
        }

    kinds = [
        ("three-parameter Weibull", "normal", 1e-3),
        ("5% weak", "a fixed load", 1e-2),
        ("5% weak", "normal", 1e-3),
        ("Weibull", "Fréchet, shape 6", 1e-3),
        ("Weibull", "Fréchet, shape 6", 1e-5),
        ("Weibull", "Lomax, shape 4", 1e-3),
    ]
    scenarios = [cell(*kind, n) for kind in kinds for n in (20, 100, 500)]
    return {"scenarios": scenarios, "fit_family": "unknown", "side": "lower", "seed": 2034}


def own_lists() -> dict[str, Any]:
    """The dearest and the least safe of the other tables' cells, with one family taken out or put in."""
    listed, outside = from_file("evidence_reliability")["scenarios"], outside_the_list()["scenarios"]
    fewer = {"name": "less loglogistic", "fit_family": [x for x in STANDARD if x != "loglogistic"]}
    more = {"name": "with frechet", "fit_family": {"strength": "standard", "stress": [*STANDARD, "frechet"]}}
    scenarios = [listed[5] | fewer, listed[14] | fewer, outside[10] | more, outside[13] | more]
    return {"scenarios": scenarios, "side": "lower", "seed": 2036}


def list_row(table: pd.DataFrame) -> Row:
    row = reliability_row(table)
    return {"the list": table.scenario.iloc[0]} | {x: row[x] for x in row if x not in ("CV", "censoring")}


def from_file(name: str) -> dict[str, Any]:
    return read_study(bundled_folder("models") / "studies" / f"{name}.toml")


TABLES: dict[str, tuple[Callable[[], dict[str, Any]], Callable[[pd.DataFrame], Row]]] = {
    "reliability": (lambda: from_file("evidence_reliability"), reliability_row),
    "quantiles": (lambda: from_file("evidence_quantiles"), quantile_row),
    "outside": (outside_the_list, outside_row),
    "lists": (own_lists, list_row),
}


def tabulate(
    settings: dict[str, Any], row_of: Callable[[pd.DataFrame], Row], folder: Path, workers: int | None
) -> list[pd.DataFrame]:
    """One cell at a time, so that each shows as it ends. A cell's samples do not depend on the others."""
    done: list[pd.DataFrame] = []
    for number, cell in enumerate(settings["scenarios"], 1):
        done.append(ss.study(**settings | {"scenarios": [cell]}, out=folder / str(number), workers=workers))
        row = row_of(done[-1])
        if number == 1:
            print(f"\n{folder.name}\n\n| {' | '.join(row)} |\n{'| --- ' * len(row)}|")
        print(f"| {' | '.join(row.values())} |", flush=True)
    pd.concat(done).to_csv(folder.with_suffix(".csv"), index=False)
    return done


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--family", default="unknown")
    args = parser.parse_args()
    for name in args.only:
        settings, row_of = TABLES[name][0]() | {"fit_family": args.family}, TABLES[name][1]
        found = zip(
            settings["scenarios"], tabulate(settings, row_of, args.folder / name, args.workers), strict=True
        )
        # A list that lacks the truth has no price, and its misses are no matter of chance.
        strays = [cell for cell, table in found if "price" in table and table.low_too_high.max() >= OFTEN]
        if strays:
            again = settings | SECOND_LOOK | {"scenarios": strays}
            tabulate(again, row_of, args.folder / f"{name}-again", args.workers)


if __name__ == "__main__":
    main()
