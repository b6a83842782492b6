"""A paper's file: what it printed, and how to compute the counterpart of each figure.

models/papers/README.md lists the keys.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bayes_ss.errors import DataError
from bayes_ss.samples.bundled import bundled_folder
from bayes_ss.toml_files import check_keys, located, read_toml
from bayes_ss.validation import unknown

PAPERS = ("pge1", "power", "gompertz", "gep")
MODEL_KEYS = ("model", "family", "fixed", "failures", "censored_as")
"""Together they name one fit."""
_QUERY_KEYS = (
    *MODEL_KEYS,
    *("quantity", "statistic", "side", "method", "q", "scale", "midpoint", "null", "rounding"),
    *("study", "where", "average", "paper_replicates"),
    *("minus", "factor", "allow", "coarsest", "why", "unchecked"),
)

Query = Mapping[str, Any]


class Printed(NamedTuple):
    """One figure, with the digits that the paper gave it."""

    row: str
    column: str
    text: str
    query: Query


class Table(NamedTuple):
    title: str
    note: str
    figures: tuple[Printed, ...]


@dataclass(frozen=True)
class Paper:
    """`analyses` and `studies` are by name. A study's `always` and `quick` override its `file`."""

    name: str
    title: str
    folder: Path
    analyses: Mapping[str, Query]
    studies: Mapping[str, Mapping[str, Any]]
    tables: tuple[Table, ...]


def load_paper(name: str) -> Paper:
    """A bundled paper."""
    if name not in PAPERS:
        raise unknown("paper", name, PAPERS)
    return read_paper(bundled_folder("models") / "papers" / f"{name}.toml")


def read_paper(path: Path) -> Paper:
    content = read_toml(path)
    with located(str(path)):
        check_keys(content, ("title", "analyses", "studies", "tables"), ("title", "tables"))
        for analysis in content.get("analyses", {}).values():
            check_keys(analysis, MODEL_KEYS, ("model",))
        for study in content.get("studies", {}).values():
            check_keys(study, ("file", "always", "quick"), ("file",))
        tables = tuple(map(_table, content["tables"]))
    analyses, studies = content.get("analyses", {}), content.get("studies", {})
    return Paper(path.stem, content["title"], path.parent, analyses, studies, tables)


def merged(*layers: Query) -> dict[str, Any]:
    """Later layers override earlier ones, except that their `where` conditions add up."""
    query = {key: value for layer in layers for key, value in layer.items() if key in _QUERY_KEYS}
    return query | {"where": {key: x for layer in layers for key, x in layer.get("where", {}).items()}}


def _table(table: Mapping[str, Any]) -> Table:
    check_keys(table, ("title", "note", "columns", "rows", *_QUERY_KEYS), ("title", "rows"))
    columns, figures = table.get("columns", [{"label": ""}]), []
    with located(table["title"]):
        for column in columns:
            check_keys(column, ("label", *_QUERY_KEYS), ("label",))
        for row in table["rows"]:
            check_keys(row, ("label", "printed", *_QUERY_KEYS), ("label", "printed"))
            if len(texts := row["printed"].split()) != len(columns):
                raise DataError(
                    f"The row {row['label']!r} has {len(texts)} figures for {len(columns)} columns."
                )
            figures += [
                Printed(row["label"], column["label"], text, merged(table, column, row))
                for column, text in zip(columns, texts, strict=True)
            ]
    return Table(table["title"], table.get("note", ""), tuple(figures))
