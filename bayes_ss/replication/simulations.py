"""Run a paper's studies, and read figures from their tables with the noise of both runs."""

from collections.abc import Mapping
from math import nan, sqrt
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, stdtrit

from bayes_ss.errors import DataError
from bayes_ss.replication.papers import Paper, Query
from bayes_ss.replication.verdicts import ERRORS, Value
from bayes_ss.studies.study_file import run_study_file
from bayes_ss.toml_files import read_toml

if TYPE_CHECKING:
    import pandas as pd


def run_study(
    paper: Paper, name: str, full: bool, out: Path | None, **engine: Any
) -> tuple["pd.DataFrame", str]:
    """A study's table, and a sentence on how much was simulated. Each has its own folder in `out`."""
    study = paper.studies[name]
    path, quick = paper.folder / study["file"], {} if full else study.get("quick", {})
    folder = out and out / f"{name}-{'quick' if quick else 'full'}"
    table = run_study_file(path, **study.get("always", {}), **quick, out=folder, **engine)
    own = read_toml(path)
    resampled = table["method"].str.startswith("boot").any()
    counts = [_count(key, own, quick) for key in ["replicates", *["resamples"] * bool(resampled)]]
    if "n" in quick:
        counts.append(f"{len(quick['n'])} sample sizes (of {len(own['n'])} in a full run)")
    if failed := int(table["failed"].sum()):
        counts.append(f"{failed:,} of {table['replicates'].sum():,} results failed and are left out")
    return table, f"{name}: {', '.join(counts)}."


def _count(key: str, own: Mapping[str, Any], quick: Mapping[str, Any]) -> str:
    return f"{quick[key]:,} {key} (of {own[key]:,} in a full run)" if key in quick else f"{own[key]:,} {key}"


def simulated(table: "pd.DataFrame", query: Query) -> Value:
    """A statistic in the one row that `where` picks, or its `average` over several."""
    for column, wanted in query["where"].items():
        table = table[table[column] == wanted]
    if table.empty or (len(table) > 1 and not query.get("average")):
        raise DataError(f"{query['where']} picks {len(table)} rows of the study {query['study']!r}.")
    name = query["quantity"].removeprefix("absolute_")
    values = table[name].to_numpy(float)
    value = float(np.mean(values if name == query["quantity"] else np.abs(values)))
    if name == "true":
        return Value(value)
    ours, theirs = int((table["replicates"] - table["failed"]).min()), query.get("paper_replicates", np.inf)
    if ours < 2:
        return Value(nan, nan, "Too few of our replicates gave an answer.")
    if name == "coverage":
        # Agresti and Coull's share, since a small run with no miss would claim to have no error.
        share = (value * ours + ERRORS**2 / 2) / (ours + ERRORS**2)
        spread, errors = sqrt(share * (1 - share) / len(table)), float(ERRORS)
    else:
        spread = sqrt(ours * float((table[f"{name}_se"] ** 2).sum())) / len(table)
        errors = float(stdtrit(ours - 1, ndtr(ERRORS)))
    return Value(value, errors * spread * sqrt(1 / ours + 1 / theirs))
