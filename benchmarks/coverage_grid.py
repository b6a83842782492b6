"""Coverage under the true family: the grid of docs/accuracy.md, a second look at it, and hybrid censoring.

python benchmarks/coverage_grid.py FOLDER [--workers N] [--only TABLE ...] [--beside METHOD ...]

Finished blocks are kept in FOLDER, so the same command resumes. Empty it after changing the code.
"""

import argparse
from pathlib import Path

import pandas as pd

from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.studies.study_file import read_study, run_study_file

STUDIES = bundled_folder("models") / "studies"
TABLES = ("grid", "second-look", "hybrid")
COVERAGE, UNSAFE, UNANSWERED = (0.9365, 0.9685), 0.0335, 0.0085
"""A cell beyond any of these gets a second look."""
SECOND_LOOK = {"methods": ["default"], "replicates": 10_000, "seed": 2028}


def strays(row: pd.Series) -> bool:
    usual = COVERAGE[0] <= row.coverage <= COVERAGE[1] and row.low_too_high <= UNSAFE
    return not usual or row.failed > UNANSWERED * row.replicates


def markdown(table: pd.DataFrame, hybrid: bool = False) -> str:
    methods = table.method.unique()
    header = ["model", "sizes", "R", "stops at the" if hybrid else "censoring", "default", "no answer"]
    header += [f"`{method}`" for method in methods[1:]]
    lines = [f"| {' | '.join(header)} |", "| --- " * len(header) + "|"]
    by_method = [table[table.method == method].iterrows() for method in methods]
    for rows in zip(*by_method, strict=True):
        cell = rows[0][1]
        default, *others = (f"{100 * row.coverage:.1f} ({100 * row.low_too_high:.1f})" for _, row in rows)
        settings = [
            cell.family if hybrid else cell.scenario,
            ", ".join(
                f"{n:.0f}" if pd.notna(n) else "a fixed load" for n in (cell.n_strength, cell.n_stress)
            ),
            f"{cell.true:.3g}",
            cell.scenario if hybrid else cell.censoring.split(",")[0],
        ]
        unanswered = f"{100 * cell.failed / cell.replicates:.1f}"
        lines.append(f"| {' | '.join([*settings, default, unanswered, *others])} |")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--beside", nargs="*", default=["wald", "boot-p"], metavar="METHOD")
    args = parser.parse_args()
    grid = STUDIES / "coverage_grid.toml"

    def run(file: Path, name: str, **settings: object) -> pd.DataFrame:
        table = run_study_file(file, out=args.folder / name, workers=args.workers, **settings)
        table.to_csv(args.folder / f"{name}.csv", index=False)
        return table

    if "grid" in args.only:
        # The bootstrap needs small blocks, which would slow the default's searches. The samples are the same.
        tables = [run(grid, method, methods=[method]) for method in ("default", *args.beside)]
        print(markdown(pd.concat(tables)), flush=True)
    if "second-look" in args.only:
        # Among 60 cells some stray by chance. Fresh samples show which are really off.
        first = run(grid, "default", methods=["default"]).iterrows()
        cells = [
            cell for cell, (_, row) in zip(read_study(grid)["scenarios"], first, strict=True) if strays(row)
        ]
        if cells:
            print(markdown(run(grid, "second_look", scenarios=cells, **SECOND_LOOK)), flush=True)
    if "hybrid" in args.only:
        print(markdown(run(STUDIES / "coverage_hybrid.toml", "hybrid"), hybrid=True))


if __name__ == "__main__":
    main()
