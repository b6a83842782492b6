"""How often the bound is too high when no family is named: the tables of docs/accuracy.md.

python benchmarks/evidence.py FOLDER [--workers N] [--only TABLE ...]

All the data are simulated. Finished blocks are kept in FOLDER, so the same command resumes. Empty it after
changing the code.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import bayes_ss as ss
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.studies.study_file import read_study

Row = dict[str, str]


def percent(share: float) -> str:
    return f"{100 * share:.1f}"


def sizes(cell: pd.Series) -> str:
    counts = (cell.get(key) for key in ("n", "n_strength", "n_stress"))
    return ", ".join(dict.fromkeys(f"{n:.0f}" for n in counts if pd.notna(n)))


def censoring(cell: pd.Series) -> str:
    return cell.censoring.removesuffix(" / complete").replace("complete", "")


def reliability_row(table: pd.DataFrame) -> Row:
    cell = table.iloc[0]
    return {
        "strength / stress": cell.family + " / a fixed load" * ("n_stress" not in cell),
        "CV": cell.scenario.removeprefix("CV "),
        "n": sizes(cell),
        "censoring": censoring(cell),
        "P(failure)": f"{1 - cell.true:.0e}".replace("e-0", "e-"),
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


def from_file(name: str) -> dict[str, Any]:
    return read_study(bundled_folder("models") / "studies" / f"{name}.toml")


TABLES: dict[str, tuple[Callable[[], dict[str, Any]], Callable[[pd.DataFrame], Row]]] = {
    "reliability": (lambda: from_file("evidence_reliability"), reliability_row),
    "quantiles": (lambda: from_file("evidence_quantiles"), quantile_row),
}


def cells(settings: dict[str, Any], folder: Path, workers: int | None) -> Iterator[pd.DataFrame]:
    """One at a time, so that each shows as it ends. A cell's samples do not depend on the other cells."""
    for number, cell in enumerate(settings["scenarios"], 1):
        yield ss.study(**settings | {"scenarios": [cell]}, out=folder / str(number), workers=workers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    args = parser.parse_args()
    for name in args.only:
        (settings, row_of), done = TABLES[name], []
        for table in cells(settings(), args.folder / name, args.workers):
            row = row_of(table)
            if not done:
                print(f"\n| {' | '.join(row)} |\n{'| --- ' * len(row)}|")
            print(f"| {' | '.join(row.values())} |", flush=True)
            done.append(table)
        pd.concat(done).to_csv(args.folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    main()
