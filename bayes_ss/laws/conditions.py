"""The conditions of service, which turn two laws into the R that is asked for. They travel as one value."""

from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any, Self, TypedDict

from bayes_ss.errors import DataError
from bayes_ss.laws.law import Side
from bayes_ss.laws.odds import Odds, check_system, log_odds
from bayes_ss.laws.service import check_limit, in_service
from bayes_ss.validation import check_count, check_number, nearest

CONDITIONS = ("system", "loads", "stress_limit")
"""The names under which users give them, in calls, options and files."""


class ServiceOptions(TypedDict, total=False):
    """The conditions as keyword arguments, where a function does not list them one by one."""

    loads: float | None
    stress_limit: float | None


@dataclass(frozen=True)
class Service:
    """At least s of the k components of a `system` must outlast `factor` times the worst of `loads`
    independent stresses, each cut at `stress_limit`. Make one with `of`, which checks it."""

    system: tuple[int, int] | None = None
    loads: int = 1
    stress_limit: float | None = None
    factor: float = 1.0

    @classmethod
    def of(cls, **given: Any) -> Self:
        """From users' keyword arguments, of which None is one that was not given."""
        return cls().changed(**given)

    def changed(self, **given: Any) -> Self:
        """With those of the keyword arguments that are not None."""
        names = [field.name for field in fields(self)]
        if strays := [name for name in given if name not in names]:
            raise TypeError(f"Got an unexpected keyword argument {strays[0]!r}.{nearest(strays[0], names)}")
        new = replace(self, **{name: x for name, x in given.items() if x is not None})
        loads: Any = new.loads
        # A million may be written as 1e6.
        if isinstance(loads, Real) and not isinstance(loads, bool) and float(loads).is_integer():
            loads = int(float(loads))
        return type(self)(
            check_system(new.system),
            check_count("loads", loads),
            None if new.stress_limit is None else check_number("stress_limit", new.stress_limit),
            check_number("factor", new.factor, 0),
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """The conditions that make a difference, as keyword arguments."""
        return {x.name: value for x in fields(self) if (value := getattr(self, x.name)) != x.default}

    @property
    def record(self) -> dict[str, Any]:
        """Each of the `CONDITIONS`, or None if it makes no difference."""
        return dict.fromkeys(CONDITIONS) | self.arguments

    def refuse(self, reason: str, but: tuple[str, ...] = ()) -> None:
        """Raise if any condition is set. `reason` has a {} for its name."""
        if given := [name for name in self.arguments if name not in but]:
            raise DataError(reason.format(f"`{given[0]}`"))

    def check(self, stress: Side) -> None:
        """Refuse a limit that leaves nothing of a known stress."""
        check_limit(stress, self.stress_limit)

    def stress(self, load: Side) -> Side:
        """The stress that the strength must outlast, from the law of one load."""
        return in_service(load, self.loads, self.stress_limit, self.factor)

    def log_odds(self, strength: Side, load: Side, **options: Any) -> Odds:
        """Of R, from the laws of one component and one load. The options are those of `log_odds`."""
        return log_odds(strength, self.stress(load), system=self.system, **options)

    def describe(self) -> str:
        """Words to follow the name of a model."""
        text = " for {}-out-of-{} components".format(*self.system) if self.system else ""
        text += f", against the worst of {self.loads:,} loads" * (self.loads > 1)
        return text + ("" if self.stress_limit is None else f", with the stress cut at {self.stress_limit:g}")
