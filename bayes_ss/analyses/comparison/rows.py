"""The same data under each of several families, with a reason in place of any fit that fails."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.parameters import Constraints
from bayes_ss.analyses.models.sides import SIDES, STANDARD, families_by_side, name_of
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.errors import DataError, reason_of
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.laws.law import is_known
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


class Comparand:
    """Checked data, families and constraints. Each family takes the constraints on parameters that it has."""

    def __init__(
        self,
        sample: Any,
        strength: Any,
        stress: Any,
        families: Any,
        shared: Iterable[str] | str | None,
        fixed: Mapping[str, float] | None,
        priors: Mapping[str, Any] | str | None,
        **service: Any,
    ) -> None:
        self.data = _checked_data(sample, strength, stress)
        self.two_sided = "sample" not in self.data
        self.service = {name: x for name, x in service.items() if x is not None}
        if not self.two_sided and (shared or self.service):
            given = (
                "`shared` and `system` need" if shared or "system" in self.service else "Service loads need"
            )
            raise DataError(f"{given} two samples. Give strength= and stress=.")
        self.families = self._named(STANDARD if families is None else families)
        self.constraints = Constraints.of(shared, fixed, priors, self.families.values())

    def _named(self, families: Any) -> dict[str, dict[str, Family]]:
        listed: Any = [families] if isinstance(families, str | Family | Mapping) else families
        if not isinstance(listed, Iterable) or not (listed := list(listed)):
            raise DataError("`families` must list at least one family, such as ['weibull', 'lognormal'].")
        sampled = [side for side, x in self.data.items() if not is_known(x)]
        if not sampled:
            raise DataError("Both sides are known, so there is nothing to fit. Use ss.reliability for R.")
        named: dict[str, dict[str, Family]] = {}
        entry: Any
        for entry in listed:
            sides = families_by_side(entry, sampled) if self.two_sided else {"sample": find_family(entry)}
            if named.setdefault(name := name_of(sides), sides) != sides:
                raise DataError(f"Two different families are both called {name!r}. Rename one of them.")
        return named

    def row(self, name: str) -> Row:
        """Fit one family."""
        sides = self.families[name]
        own, unused = self.constraints.within(sides), self.constraints.unused(sides)
        model: Any
        try:
            if self.two_sided:
                model = StressStrength(**self.data, family=sides, **vars(own), **self.service)
            else:
                model = Lifetime(self.data["sample"], sides["sample"], fixed=own.fixed, priors=own.priors)
            return Row(name, unused, model.fit())
        # A user's own formula may fail in any way, and must not stop the other families.
        except Exception as error:
            return Row(name, unused, error=error)


def _checked_data(sample: Any, strength: Any, stress: Any) -> dict[str, Any]:
    if sample is not None and strength is None and stress is None:
        return {"sample": as_sample(sample)}
    if sample is None and strength is not None and stress is not None:
        given = zip(SIDES, (strength, stress), strict=True)
        return {side: x if is_known(x) else as_sample(x, side) for side, x in given}
    raise DataError("Give one sample, as compare(x), or two by name, as compare(strength=x, stress=y).")
