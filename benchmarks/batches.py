"""How often the bound is too high when the strengths come in batches: the tables of docs/batches.md.

python benchmarks/batches.py FOLDER [--workers N] [--only TABLE ...]

All the data are simulated. Finished blocks are kept in FOLDER, so the same command resumes. Empty it after
changing the code.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import bayes_ss as ss
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.studies.study_file import read_study

PIVOT_SAMPLES, PIVOT_DRAWS = 3000, 2000


def pivot_median(cell: pd.Series) -> float:
    """The median bound on P(failure) of the generalised pivot for normal laws and equal batches.

    Each sum of squares over an independent chi-square stands for its variance, and likewise for the means.
    """
    rng, column = np.random.default_rng(0), (PIVOT_SAMPLES, 1)
    n, count, loads = int(cell.n_strength), int(cell.strength_batches), int(cell.n_stress)
    size, odds = n / count, cell.strength_batch_share / (1 - cell.strength_batch_share)
    variances = cell.strength_sigma**2, cell.strength_sigma**2 * (1 + size * odds), cell.stress_sigma**2
    within, between, stress = (
        variance * rng.chisquare(freedom, column) / rng.chisquare(freedom, (PIVOT_SAMPLES, PIVOT_DRAWS))
        for variance, freedom in zip(variances, (n - count, count - 1, loads - 1), strict=True)
    )
    seen = rng.normal(
        cell.strength_mu - cell.stress_mu, np.sqrt(variances[1] / n + variances[2] / loads), column
    )
    margin = rng.normal(seen, np.sqrt(between / n + stress / loads))
    scores = margin / np.sqrt(between / size + (1 - 1 / size) * within + stress)
    return float(ndtr(-np.median(np.quantile(scores, 0.05, axis=1))))


def row_of(table: pd.DataFrame) -> dict[str, str]:
    """Of one cell."""
    cell = table.iloc[0]
    n, prefix = (cell.n_strength, "strength_") if cell.of == "R" else (cell.n, "")
    count = cell[f"{prefix}batches"]
    row = {"family": cell.family, "batches": f"{count:.0f} × {n / count:.0f}"}
    row["share"] = f"{cell[f'{prefix}batch_share']:g}"
    if cell.scenario == "harder":
        row |= {"fitted": cell.get("fit_family", cell.family), "censoring": cell.censoring}
    row |= {f"{x.of} too high": f"{100 * x.low_too_high:.1f}" for _, x in table.iterrows()}
    if cell.of == "R":
        row["median bound"] = f"{cell.median_failure_high:.4f}"
    if cell.scenario == "normal":
        pivot = pivot_median(cell)
        row |= {"pivot's": f"{pivot:.4f}", "ratio": f"{cell.median_failure_high / pivot:.2f}"}
    return row | {"no answer": str(table.failed.max()), "by": cell.used}


def main() -> None:
    settings = read_study(bundled_folder("models") / "studies" / "evidence_batches.toml")
    names = list(dict.fromkeys(scenario["name"] for scenario in settings["scenarios"]))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    given, heading = parser.parse_args(), None
    numbered = list(enumerate(settings["scenarios"], 1))
    for number, scenario in (x for name in given.only for x in numbered if x[1]["name"] == name):
        own = settings | {"scenarios": [scenario]}
        table = ss.study(**own, out=given.folder / str(number), workers=given.workers)
        for first in range(0, len(table), rows := table["of"].nunique()):
            row = row_of(table.iloc[first : first + rows])
            if heading != (heading := list(row)):
                print(f"\n| {' | '.join(row)} |\n|{' --- |' * len(row)}")
            print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
