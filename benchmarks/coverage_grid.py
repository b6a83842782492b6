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
NARROWLY = 0.0015


def shortfalls(row: pd.Series) -> list[tuple[float, float]]:
    """By how much the default misses each target, and that target."""
    return [
        (COVERAGE[0] - row.coverage, COVERAGE[0]),
        (row.coverage - COVERAGE[1], COVERAGE[1]),
        (row.low_too_high - UNSAFE, UNSAFE),
        (row.failed / row.replicates - UNANSWERED, UNANSWERED),
    ]


def verdict(row: pd.Series) -> str:
    """Whether the default meets each target, outright or within two Monte Carlo standard errors."""
    worst = max(excess / (aim * (1 - aim) / row.replicates) ** 0.5 for excess, aim in shortfalls(row))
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
    # Among 60 cells some stray, or scrape by, by chance. Fresh samples show which are really off.
    worst = [max(shortfalls(row))[0] for _, row in table[table.method == "default"].iterrows()]
    cells = [cell for cell, x in zip(read_study(grid)["scenarios"], worst, strict=True) if x > -NARROWLY]
    if cells:
        out = args.folder / "second_look"
        again = run_study_file(grid, scenarios=cells, out=out, workers=args.workers, **SECOND_LOOK)
        print(f"\n{markdown(again)}")


if __name__ == "__main__":
    main()
