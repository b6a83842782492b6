"""The record of a finished analysis, from which every output is made."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.reporting.parts import Nonparametric, Posterior, Verdict
from bayes_ss.samples.sample import Sample

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

    from bayes_ss.analyses.comparison.table import Comparison
    from bayes_ss.analyses.models.fit import Fit

VERSION = 1
"""Of the dictionary, and so of `--json` and of saved results."""

_NOT_IN_DICT = ("samples", "history", "frame", "tree", "fit")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """The fields of a `Result`, which describes them. Renderers and storage need no more than these."""

    kind: Literal["analysis", "fit", "comparison"]
    title: str = ""
    unit: str = ""
    family: str | None = None
    reliability: float | None = None
    failure_probability: float | None = None
    of: str | None = None
    estimate: float | None = None
    level: float = 0.95
    bound: Interval | None = None
    recommended: str | None = None
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    target: Verdict | None = None
    posterior: Posterior | None = None
    nonparametric: Nonparametric | None = None
    basis: Mapping[str, Any] | None = None
    loglik: float | None = None
    aic: float | None = None
    aicc: float | None = None
    bic: float | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    standard_errors: Mapping[str, float | None] = field(default_factory=dict)
    parameter_intervals: Mapping[str, Interval] = field(default_factory=dict)
    pvalues: Mapping[str, float | None] = field(default_factory=dict)
    goodness_of_fit: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    families: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    candidates: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    batches: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    model: Mapping[str, Any] = field(default_factory=dict)
    data: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    date: str | None = None
    seed: int | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    command: str | None = None
    samples: Mapping[str, Sample] = field(default_factory=dict)
    history: Mapping[str, Sample] = field(default_factory=dict)
    frame: "pd.DataFrame | None" = None
    tree: "DataTree | None" = None
    fit: "Fit | Comparison | None" = None

    def __post_init__(self) -> None:
        for name in (x.name for x in fields(self) if x.name not in ("frame", "tree", "fit")):
            object.__setattr__(self, name, _frozen(getattr(self, name)))

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it.

        Returns
        -------
        dict
            Plain values for strict JSON, in which a number that is not finite is None.
        """
        names = (x.name for x in fields(self) if x.name not in _NOT_IN_DICT)
        record = {"version": VERSION} | {name: plain(getattr(self, name)) for name in names}
        # The round trip makes each Note a plain string.
        return dict(json.loads(json.dumps(record)))

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], **held: Any) -> Self:
        """Keys that a later release has added are ignored.

        :meta private:
        """
        given = _known_to(cls, record)
        given["bound"] = record["bound"] and _interval(record["bound"])
        for name in ("intervals", "parameter_intervals"):
            given[name] = {key: _interval(limits) for key, limits in record[name].items()}
        return cls(**given, **held)

    def __reduce__(self) -> tuple[Any, ...]:
        # A read-only mapping cannot be pickled.
        return partial(type(self), **{x.name: _thawed(getattr(self, x.name)) for x in fields(self)}), ()


def plain(value: Any) -> Any:
    """Nested records, arrays' scalars and tuples as what strict JSON can hold."""
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if is_dataclass(value):
        return {x.name: plain(getattr(value, x.name)) for x in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return MappingProxyType({key: _frozen(entry) for key, entry in value.items()})
    return tuple(map(_frozen, value)) if isinstance(value, tuple | list) else value


def _thawed(value: Any) -> Any:
    if isinstance(value, MappingProxyType):
        return {key: _thawed(entry) for key, entry in value.items()}
    return tuple(map(_thawed, value)) if isinstance(value, tuple) else value


def _known_to(kind: Any, record: Mapping[str, Any]) -> dict[str, Any]:
    return {x.name: record[x.name] for x in fields(kind) if x.name in record and x.name not in _NOT_IN_DICT}


def _interval(record: Mapping[str, Any]) -> Interval:
    ends = {name: end for name, end in (("low", -math.inf), ("high", math.inf)) if record[name] is None}
    values: dict[str, Any] = _known_to(Interval, record) | ends | {"notes": tuple(record["notes"])}
    return Interval(**values)
