"""The same data under each of several families, with a reason in place of any fit that fails."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.sides import STANDARD, families_by_side, name_of
from bayes_ss.analyses.core.unknown_family.candidates import Candidates
from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.model import model_of
from bayes_ss.analyses.models.stress_strength import StressStrength, two_sides
from bayes_ss.errors import DataError, reason_of
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.laws.conditions import Service
from bayes_ss.notes import Note
from bayes_ss.samples.sample import as_sample


@dataclass(frozen=True)
class Row:
    """One family's fit, or the `error` that stopped it. `unused` names constraints that it lacks."""

    name: str
    unused: tuple[str, ...] = ()
    fit: Any = None
    interval: Interval | None = None
    bound: Interval | None = None
    error: Exception | None = None

    @property
    def status(self) -> Note:
        if self.error is None:
            return Note("ok", "ok")
        return reason_of(self.error).as_status("no interval" if self.fit else "failed")

    def bounded(self, quantile: float | None, **options: Any) -> "Row":
        """With the lower bound on a `quantile`, or else with the interval and the lower bound for R."""
        if self.fit is None:
            return self
        try:
            if quantile is not None:
                return replace(self, bound=self.fit.quantile_interval(quantile, side="lower", **options))
            interval, bound = (self.fit.interval(side=side, **options) for side in ("two-sided", "lower"))
            return replace(self, interval=interval, bound=bound)
        except Exception as error:
            return replace(self, error=error)


def rows_of(candidates: Candidates) -> Iterator[Row]:
    """Each candidate as a model that takes its family as true."""
    kind: Any = StressStrength if candidates.data.two_sided else Lifetime
    for index, name in enumerate(candidates.names):
        row = Row(name, candidates.unused(index))
        try:
            row = replace(row, fit=model_of(kind, candidates.named(index)).fit())
        # A user's own formula may fail in any way, and must not stop the other families.
        except Exception as error:
            row = replace(row, error=error)
        yield row


def data_of(sample: Any, strength: Any, stress: Any, service: Service, shared: Any) -> Data:
    """From the arguments of `compare`."""
    if sample is None and strength is not None and stress is not None:
        return two_sides(strength, stress, service)
    if sample is None or strength is not None or stress is not None:
        raise DataError("Give one sample, as compare(x), or two by name, as compare(strength=x, stress=y).")
    if shared or service.arguments:
        given = "`shared` and `system` need" if shared or service.system else "Service loads need"
        raise DataError(f"{given} two samples. Give strength= and stress=.")
    return Data({"sample": as_sample(sample)})


def choices_of(families: Any, data: Data) -> list[dict[str, Family]]:
    """The families of each row, by side."""
    listed: Any = [families] if isinstance(families, str | Family | Mapping) else families
    listed = STANDARD if listed is None else listed
    if not isinstance(listed, Iterable) or not (listed := list(listed)):
        raise DataError("`families` must list at least one family, such as ['weibull', 'lognormal'].")
    named: dict[str, dict[str, Family]] = {}
    entry: Any
    for entry in listed:
        sides = families_by_side(entry, data.samples) if data.two_sided else {"sample": find_family(entry)}
        if named.setdefault(name := name_of(sides), sides) != sides:
            raise DataError(f"Two different families are both called {name!r}. Rename one of them.")
    return list(named.values())
