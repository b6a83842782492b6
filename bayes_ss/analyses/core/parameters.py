"""From families and the names that users share or fix, to a model's parameter slots."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Self

from numpy.typing import ArrayLike

from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.formatting import listed
from bayes_ss.inference.bayes.priors.defaults import default_priors
from bayes_ss.inference.bayes.priors.given import check_reach, given_prior, is_quantile, quantile_priors
from bayes_ss.inference.bayes.priors.prior import FLAT, Priors
from bayes_ss.inference.likelihood.block import Setting
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.laws.batch_effect import SHARE
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.validation import unknown

type GivenPriors = Mapping[str, object] | str | None
"""Text or an unnamed PyMC distribution for each name; or "flat" for all."""
type History = Mapping[str, Sample | ArrayLike] | Sample | ArrayLike | None
"""An earlier test for each side, or for the only one that is fitted."""
type LaidOut = Callable[[str, Family], Family]
"""From a side and its family, to that family with the parameters that users see."""


def lay_out(
    families: Mapping[str, Family], shared: Iterable[str] | str | None
) -> tuple[list[Slot], dict[str, tuple[int, ...]]]:
    """The slots, named like `stress_scale` unless shared or of a lone sample, and each side's positions."""
    shared = [shared] if isinstance(shared, str) else list(shared or ())
    for name in shared:
        _check_shareable(name, families)
    slots: dict[str, Slot] = {}
    positions = {}
    for side, family in families.items():
        names = [name if name in shared or side == "sample" else f"{side}_{name}" for name in family.names]
        slots |= {name: Slot(name, parameter) for name, parameter in zip(names, family.params, strict=True)}
        positions[side] = tuple(list(slots).index(name) for name in names)
    return list(slots.values()), positions


def _check_shareable(name: str, families: Mapping[str, Family]) -> None:
    owned = [parameter for family in families.values() for parameter in family.params]
    found = [parameter for parameter in owned if parameter.name == name]
    if not found:
        raise unknown("parameter", name, dict.fromkeys(parameter.name for parameter in owned))
    if len(found) < 2:
        raise DataError(
            f"{name!r} cannot be shared: only one side has it to fit. Leave it out of `shared`, or fix it."
        )
    if found[0] != found[1]:
        raise DataError(
            f"{name!r} cannot be shared: it has different units or ranges in "
            f"{' and '.join(family.name for family in families.values())}. Leave it out of `shared`."
        )


def by_slot(slots: Sequence[Slot], named: Mapping[str, Any] | None, what: str) -> dict[int, Any]:
    """Values by position. A bare name serves both sides, and a side's own name overrides it."""
    if named is not None and not isinstance(named, Mapping):
        raise DataError(f"`{what}` must map parameter names to values, such as {{{slots[0].name!r}: ...}}.")
    valid = dict.fromkeys(name for slot in slots for name in (slot.name, slot.parameter.name))
    named = named or {}
    for name in named:
        if name not in valid:
            raise DataError(f"In `{what}`: {unknown('parameter', name, valid)}")
    chosen = {
        i: next((n for n in (slot.name, slot.parameter.name) if n in named), None)
        for i, slot in enumerate(slots)
    }
    return {i: named[name] for i, name in chosen.items() if name is not None}


def fix(slots: Sequence[Slot], fixed: Mapping[str, float] | None) -> tuple[Slot, ...]:
    """The slots with the user's known values in place."""
    result = list(slots)
    for i, value in by_slot(slots, fixed, "fixed").items():
        if isinstance(value, bool) or not isinstance(value, Real) or not slots[i].parameter.allows(value):
            raise DataError(
                f"{slots[i].name} cannot be fixed at {value!r}: give a number in {slots[i].parameter.domain}."
            )
        result[i] = replace(slots[i], fixed=float(value))
    return tuple(result)


def find_slot(slots: Sequence[Slot], name: str) -> int:
    """The position of a parameter, by the name that a fit gives it, or by a bare name that only one has."""
    names = [slot.name for slot in slots]
    if name not in names and len(own := [i for i, x in enumerate(slots) if x.parameter.name == name]) == 1:
        return own[0]
    if name not in names:
        raise unknown("parameter", name, names)
    return names.index(name)


def resolve_priors(problem: Problem, given: GivenPriors, setting: Callable[[str, str], Setting]) -> Priors:
    """A prior for each free parameter: the one that `given` names, or else the default for each data set."""
    if isinstance(given, str):
        if given.strip().lower() != "flat":
            example = {problem.slots[0].name: "LogNormal(0, 1)"}
            raise DataError(f"`priors` must be 'flat' or name parameters, as in {example}; got {given!r}.")
        return dict.fromkeys(problem.space.free, FLAT)
    quantiles = {k: x for k, x in given.items() if is_quantile(k)} if isinstance(given, Mapping) else {}
    quantiles = {k: x for k, x in quantiles.items() if k not in problem.space.names}
    named = {k: x for k, x in given.items() if k not in quantiles} if given and quantiles else given
    own = quantile_priors(problem, quantiles, named or {}, setting) if quantiles else {}
    for i, x in by_slot(problem.slots, named, "priors").items():
        own[i] = own.get(i) or given_prior(x, problem.slots[i])
    for axis in problem.space.axes:
        for limit in axis.limits if axis.slot in own and not own[axis.slot].on else ():
            check_reach(own[axis.slot], limit, problem.slots)
    return default_priors(problem) | own


def parameter_names(laid_out: LaidOut, families: Mapping[str, Family]) -> list[str]:
    """Every name by which users may mean a parameter of these sides."""
    given, families = families, {}
    for side, family in given.items():
        # A family that cannot serve at all is refused when it is fitted.
        with suppress(DataError):
            families[side] = laid_out(side, family)
    bare = [name for family in families.values() for name in family.names]
    own = [f"{side}_{name}" for side, x in families.items() if side != "sample" for name in x.names]
    return [*bare, *own, *(f"{side}_{SHARE.name}" for side in families), SHARE.name]


def left_out(unused: Iterable[str], families: Iterable[str]) -> Note:
    """That these families lack parameters that were to be shared or fixed."""
    text = (
        f"There is no {' or '.join(unused)} to share or fix in {listed(families)}, so it is left out there."
    )
    return Note(text, "constraint-unused")


@dataclass(frozen=True)
class Constraints:
    """What users share, fix and give priors to, over several families that each have only some of it."""

    shared: tuple[str, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    priors: GivenPriors = None

    @classmethod
    def given(
        cls, shared: Iterable[str] | str | None, fixed: Mapping[str, float] | None, priors: GivenPriors
    ) -> Self:
        if not isinstance(fixed, Mapping | None):
            raise DataError("`fixed` must map parameter names to values, such as {'shape': 2.0}.")
        return cls((shared,) if isinstance(shared, str) else tuple(shared or ()), dict(fixed or {}), priors)

    def check(self, laid_out: LaidOut, among: Iterable[Mapping[str, Family]]) -> None:
        """Each name must be a parameter in at least one of `among`."""
        on_parameters = (
            [x for x in self.priors if not is_quantile(x)] if isinstance(self.priors, Mapping) else []
        )
        if named := [*self.shared, *self.fixed, *on_parameters]:
            valid = dict.fromkeys(name for families in among for name in parameter_names(laid_out, families))
            if strays := [name for name in named if name not in valid]:
                raise unknown("parameter", strays[0], valid)

    def within(self, laid_out: LaidOut, families: Mapping[str, Family]) -> Self:
        """Those that name parameters of these families. Every family has quantiles."""
        if not (self.shared or self.fixed) and self.priors is None:
            return self
        owned, priors = parameter_names(laid_out, families), self.priors
        if isinstance(priors, Mapping):
            priors = {x: prior for x, prior in priors.items() if x in owned or is_quantile(x)}
        return type(self)(
            tuple(x for x in self.shared if all(x in family.names for family in families.values())),
            {x: value for x, value in self.fixed.items() if x in owned},
            priors or None,
        )

    def unused(self, laid_out: LaidOut, families: Mapping[str, Family]) -> tuple[str, ...]:
        """The shared and fixed names that these families lack."""
        used = self.within(laid_out, families)
        return tuple(x for x in (*self.shared, *self.fixed) if x not in (*used.shared, *used.fixed))
