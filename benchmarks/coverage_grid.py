"""Run the coverage grid and print the tables of docs/accuracy.md.

python benchmarks/coverage_grid.py FOLDER [--workers N]

Finished blocks are kept in FOLDER, so the same command resumes. Empty it after changing the code.
"""

import argparse
from pathlib import Path

import pandas as pd

from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.studies.study_file import read_study, run_study_file

# The bootstrap needs small blocks, which would slow the default's searches. The samples are the same.
RUNS = {"default": ["default"], "papers": ["wald", "boot-p"]}
COVERAGE, UNSAFE, UNANSWERED = (0.935, 0.97), 0.035, 0.01
SECOND_LOOK = {"methods": ["default"], "replicates": 10_000, "seed": 2028}


def verdict(row: pd.Series) -> str:
    """Whether the default meets each target, outright or within two Monte Carlo standard errors."""
    unanswered = row.failed / row.replicates
    shortfalls = [
        (COVERAGE[0] - row.coverage, COVERAGE[0]),
        (row.coverage - COVERAGE[1], COVERAGE[1]),
        (row.low_too_high - UNSAFE, UNSAFE),
        (unanswered - UNANSWERED, UNANSWERED),
    ]
    worst = max(excess / (target * (1 - target) / row.replicates) ** 0.5 for excess, target in shortfalls)
    return "met" if worst <= 0 else "within error" if worst <= 2 else "**missed**"


def markdown(table: pd.DataFrame) -> str:
    methods = table.method.unique()
    header = ["model", "sizes", "R", "censoring", "default", "no answer", "target"]
    header += [f"`{method}`" for method in methods[1:]]
    lines = [f"| {' | '.join(header)} |", "| --- " * len(header) + "|"]
    by_method = [table[table.method == method].iterrows() for method in methods]
    for rows in zip(*by_method, strict=True):
        cell = rows[0][1]
        default, *others = (f"{100 * row.coverage:.1f} ({100 * row.low_too_high:.1f})" for _, row in rows)
        settings = [
            cell.scenario,
            f"{cell.n_strength}, {cell.n_stress}",
            f"{cell.true:.3g}",
            cell.censoring.split(",")[0],
        ]
        unanswered = f"{100 * cell.failed / cell.replicates:.1f}"
        lines.append(f"| {' | '.join([*settings, default, unanswered, verdict(cell), *others])} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    grid = bundled_folder("models") / "studies" / "coverage_grid.toml"
    args.folder.mkdir(parents=True, exist_ok=True)
    table = pd.concat(
        run_study_file(grid, methods=methods, out=args.folder / name, workers=args.workers)
        for name, methods in RUNS.items()
    )
    table.to_csv(args.folder / "grid.csv", index=False)
    print(markdown(table), flush=True)
    # Among 60 cells some stray by chance. Fresh samples tell those from the cells that are really off.
    verdicts = table[table.method == "default"].apply(verdict, axis=1)
    cells = [
        cell for cell, said in zip(read_study(grid)["scenarios"], verdicts, strict=True) if said != "met"
    ]
    if cells:
        out = args.folder / "second_look"
        again = run_study_file(grid, scenarios=cells, out=out, workers=args.workers, **SECOND_LOOK)
        print(f"\n{markdown(again)}")


if __name__ == "__main__":
    main()
