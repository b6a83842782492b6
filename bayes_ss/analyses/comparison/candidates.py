"""The same data under each of several families, with a reason in place of any fit that fails."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.sides import SIDES, STANDARD, families_by_side
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.errors import DataError, FitError
from bayes_ss.families.family import Family
from bayes_ss.families.registry import find_family
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.laws.law import is_known
from bayes_ss.samples.sample import as_sample
from bayes_ss.validation import unknown


@dataclass(frozen=True)
class Candidate:
    """One family's fit, or the `error` that stopped it. `unused` names constraints that it lacks."""

    name: str
    unused: tuple[str, ...] = ()
    fit: Any = None
    interval: Interval | None = None
    error: Exception | None = None

    @property
    def status(self) -> str:
        if self.error is None:
            return "ok"
        return f"{'no interval' if self.fit else 'failed'}: {reason(self.error)}"

    def bounded(self, **options: Any) -> "Candidate":
        """With an interval for R, if it has a fit."""
        if self.fit is None:
            return self
        try:
            return replace(self, interval=self.fit.interval(**options))
        except Exception as error:
            return replace(self, error=error)


def reason(error: Exception) -> str:
    """Our own errors explain themselves; any other needs its kind."""
    return str(error) if isinstance(error, DataError | FitError) else f"{type(error).__name__}: {error}"


class CandidateList:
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
        system: tuple[int, int] | None,
    ) -> None:
        self.data, self.system = _checked_data(sample, strength, stress), system
        self.two_sided = "sample" not in self.data
        self.shared = [shared] if isinstance(shared, str) else list(shared or ())
        if not self.two_sided and (self.shared or system):
            raise DataError("`shared` and `system` need two samples. Give strength= and stress=.")
        if not isinstance(fixed, Mapping | None):
            raise DataError("`fixed` must map parameter names to values, such as {'shape': 2.0}.")
        self.fixed, self.priors = fixed or {}, priors
        self.families = self._named(STANDARD if families is None else families)
        valid = dict.fromkeys(name for sides in self.families.values() for name in self._parameters(sides))
        for name in (*self.shared, *self.fixed, *(priors if isinstance(priors, Mapping) else ())):
            if name not in valid:
                raise unknown("parameter", name, valid)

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
            name = "/".join(dict.fromkeys(family.name for family in sides.values()))
            if named.setdefault(name, sides) != sides:
                raise DataError(f"Two different families are both called {name!r}. Rename one of them.")
        return named

    def _parameters(self, sides: Mapping[str, Family]) -> list[str]:
        bare = [name for family in sides.values() for name in family.names]
        own = [f"{side}_{name}" for side, family in sides.items() for name in family.names]
        return bare + own * self.two_sided

    def enter(self, name: str) -> Candidate:
        """Fit one family."""
        sides = self.families[name]
        owned = self._parameters(sides)
        shared = [x for x in self.shared if all(x in family.names for family in sides.values())]
        fixed = {x: value for x, value in self.fixed.items() if x in owned}
        priors = self.priors
        if isinstance(priors, Mapping):
            priors = {x: prior for x, prior in priors.items() if x in owned}
        unused = (*(x for x in self.shared if x not in shared), *(x for x in self.fixed if x not in fixed))
        model: Any
        try:
            if self.two_sided:
                model = StressStrength(
                    **self.data, family=sides, shared=shared, fixed=fixed, priors=priors, system=self.system
                )
            else:
                model = Lifetime(self.data["sample"], sides["sample"], fixed=fixed, priors=priors)
            return Candidate(name, unused, model.fit())
        # A user's own formula may fail in any way, and must not stop the other families.
        except Exception as error:
            return Candidate(name, unused, error=error)


def _checked_data(sample: Any, strength: Any, stress: Any) -> dict[str, Any]:
    if sample is not None and strength is None and stress is None:
        return {"sample": as_sample(sample)}
    if sample is None and strength is not None and stress is not None:
        given = zip(SIDES, (strength, stress), strict=True)
        return {side: x if is_known(x) else as_sample(x, side) for side, x in given}
    raise DataError("Give one sample, as compare(x), or two by name, as compare(strength=x, stress=y).")
