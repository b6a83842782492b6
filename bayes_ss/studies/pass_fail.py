"""How many specimens must survive a test that is judged only by its count of failures.

If each fails the test with probability p, a test of n that allows c failures is passed with probability
P(Binomial(n, p) ≤ c). It shows R ≥ goal at the confidence `level` once that is at most 1 − level for the best
law that misses the goal. With no family, that law has p = 1 − goal at the service load and at any load above
it, so that n = log(1 − level) / log(goal) for c = 0. With a family of which one parameter is unknown, the law
is the one whose R is the goal, and p is its cdf at the test load: an overload raises p, and so lowers n.
"""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from scipy.special import betainc, betaincc, betaincinv, expit, logit

from bayes_ss.analyses.core.parameters import by_slot, fix, lay_out
from bayes_ss.analyses.core.sides import candidates_by_side
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.formatting import number, percent, probability
from bayes_ss.inference.likelihood.targets import parameter_target
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import Law, Side, as_side
from bayes_ss.notes import Note
from bayes_ss.roots import increasing_root
from bayes_ss.studies.pilot import Pilot
from bayes_ss.studies.plan_result import Plan
from bayes_ss.symbolic.kernel import Array
from bayes_ss.toml_files import located
from bayes_ss.validation import check_count, check_number

USED = ("strength", "stress", "family", "fixed", "system", "loads", "stress_limit", "time", "overload")
MOST_ALLOWED, MOST_SPECIMENS = 10**6, 10**15
ROWS = 4
"""How many numbers of failures are tabulated."""


def pass_fail_plan(
    pilot: Pilot, given: Mapping[str, Any], allowed: int, goal: float, level: float, wanted: float
) -> Plan:
    """The plan for the arguments that were `given`, which override the pilot's."""
    for name in (name for name in given if name not in USED):
        text = "{} has no part in a pass/fail test, whose size is worked out exactly. Leave it out."
        raise DataError(Note(text.format(f"`{name}`"), "idle", text.format(f"--{name.replace('_', '-')}")))
    allowed = check_count("allowed_failures", allowed, 0, MOST_ALLOWED)
    assumed = {name: x for name, x in (pilot.assumed | dict(given)).items() if x is not None}
    sides = {}
    for side in (side for side in ("strength", "stress") if side in assumed):
        with located(f"`{side}`"):
            sides[side] = as_side(assumed[side])
    strength, stress = sides.get("strength"), sides.get("stress", 1.0)
    service = Service.of(**{name: assumed.get(name) for name in ("system", "loads", "stress_limit")})
    if "stress" not in sides and (
        needing := [x for x in ("strength", "time", "stress_limit") if x in assumed]
    ):
        raise DataError(f"With `{needing[0]}`, the plan needs the service load too. Give the stress.")
    service.check(stress)
    load, where = _test_load(assumed, service.stress(stress), named="stress" in sides)
    notes = [note for note in pilot.notes if note.kind == "pilot"]
    named = assumed.get("family", strength.family if isinstance(strength, Law) else None)
    families = candidates_by_side(named, ["strength"])["strength"]
    if assumed.get("fixed") or [len(family.params) for family in families] == [1]:
        failing = _within_family(families, assumed, strength, stress, load, service, goal, notes)
    else:
        failing = _with_no_family(stress, load, service, goal, "family" in given, notes)
    if pilot.batch_sizes:
        notes.append(
            Note("The count assumes that each specimen comes from a batch of its own.", "own-batches")
        )
    points: list[dict[str, Any]] = [
        {"n": _fewest(failing, count, level), "allowed_failures": count}
        for count in range(allowed, allowed + ROWS)
    ]
    n, true = points[0]["n"], None
    if strength is not None:
        odds = service.log_odds(strength, stress).value[0]
        true, truly = (
            float(expit(odds)),
            strength.cdf(load) if isinstance(strength, BaseLaw) else strength <= load,
        )
        for point in points:
            point["chance"] = _passing(point["n"], point["allowed_failures"], float(truly))
        text = (
            f"If R is truly {probability(true, float(expit(-odds)))}, the chance of passing is "
            f"{points[0]['chance']:.0%}."
        )
        if odds <= logit(goal):
            text += " That R misses the goal: strengthen the design, or lower the goal."
        elif points[0]["chance"] < wanted:
            text += (
                f" That is below the {percent(wanted)} wanted; a test that allows more failures raises it."
            )
        notes.insert(0, Note(text, "chance-of-passing", chance=points[0]["chance"]))
    outcome = f"at most {allowed:,} fail{'s' * (allowed == 1)}" if allowed else "none fails"
    statement = (
        f"Test {n:,} specimen{'s' * (n > 1)} {where}. If {outcome}, that shows R >= {goal:.12g} at "
        f"{percent(level)} confidence."
    )
    return Plan(n, None, goal, level, wanted, true, statement, tuple(notes), None, tuple(points))


def _test_load(assumed: Mapping[str, Any], stress: Side, named: bool) -> tuple[float, str]:
    """The load, or time, that each specimen must outlast, and that in words."""
    if "time" in assumed and "overload" in assumed:
        raise DataError("`time` and `overload` both say how hard the test is. Give one of them.")
    if "time" in assumed:
        return (load := check_number("time", assumed["time"])), f"to {number(load)}"
    if not isinstance(stress, float):
        text = "The stress varies, so say to which load or time the specimens are tested, with {}."
        raise DataError(Note(text.format("`time`"), "no-test-load", text.format("--time")))
    factor = check_number("overload", assumed.get("overload", 1.0), 0)
    if factor != 1 and stress <= 0:
        raise DataError(
            f"An overload is a factor on a positive load, and the load is {stress:g}. Give `time`."
        )
    words = "the service load" if factor == 1 else f"{factor:g} times the service load"
    return factor * stress, f"to {number(factor * stress)}, {words}" if named else f"to {words}"


def _with_no_family(
    stress: Side, load: float, service: Service, goal: float, named: bool, notes: list[Note]
) -> float:
    """The least chance of failing the test, for a unit that misses the goal."""
    python = "a family with all but one parameter fixed, as in family='weibull', fixed={'shape': 8}"
    cli = "a family with all but one parameter fixed, as in --family weibull --fixed shape=8"
    stress = service.stress(stress)
    worst = stress if isinstance(stress, float) else float(stress.support()[1])
    if load < worst:
        text = "The service load can exceed the test's, so survivors show nothing without "
        raise DataError(Note(f"{text}{python}.", "needs-shape", f"{text}{cli}."))
    if load > worst or named:
        text = "This count assumes no family, and so gains nothing from an overload. That takes "
        notes.append(Note(f"{text}{python}.", "no-family", f"{text}{cli}."))
    needed, parts = service.system or (1, 1)
    # The system fails if more than parts − needed of its components do, and no load is worse than the test's.
    return float(betaincinv(parts - needed + 1, needed, 1 - goal))


def _within_family(
    families: Sequence[Family],
    assumed: Mapping[str, Any],
    strength: Side | None,
    stress: Side,
    load: float,
    service: Service,
    goal: float,
    notes: list[Note],
) -> float:
    """The chance of failing the test under the law, of those that are allowed, whose R is the goal."""
    family, *others = families
    if others:
        raise DataError("Fixed parameters earn a smaller test only under one named family. Name it.")
    slots, _ = lay_out({"strength": family}, ())
    fixed = assumed.get("fixed") or {}
    if not isinstance(fixed, Mapping):
        if not isinstance(strength, Law) or strength.family is not family:
            raise DataError("With no true law to take them from, `fixed` needs values, such as {'shape': 8}.")
        names = dict.fromkeys([fixed] if isinstance(fixed, str) else fixed)
        fixed = {slots[i].name: strength.values[i] for i in by_slot(slots, names, "fixed")}
    held = fix(slots, fixed)
    free = [i for i, slot in enumerate(held) if slot.fixed is None]
    if len(free) != 1:
        raise DataError(
            f"A count of survivors can bound one parameter, and this leaves {len(free)} of {family.name}'s "
            f"free ({', '.join(family.names)}). Fix all but one."
        )
    parameter, link = family.params[free[0]], parameter_target(held, free[0]).link
    if "stress" not in assumed and (
        family.real or any(x.parameter.unit != "none" for x in held if x.fixed is not None)
    ):
        raise DataError(
            f"Under {family.name}, the size of the load matters, and not the overload alone. Give it."
        )

    size = abs(load) or 1.0
    start = float(link.working(np.array(parameter.rescaled(float(parameter.unit != "log"), size))))
    start = start if np.isfinite(start) else 0.0
    step = 0.01 * (size if link.kind == "plain" and parameter.unit != "log" else 1.0)

    def law(steps: Array) -> Law:
        values = link.natural(start + step * steps)
        return Law(family, tuple(values if slot.fixed is None else slot.fixed for slot in held))

    def excess(steps: Array) -> Array:
        odds = service.log_odds(law(steps), stress).value
        return np.arcsinh(np.clip(odds - logit(goal), -1e300, 1e300))

    # R may rise or fall with the parameter, and be 0 or 1 for a long way about the start.
    rises = (np.diff(excess(np.array([-far, far])))[0] for far in 4.0 ** np.arange(20))
    sign = next((np.sign(rise) for rise in rises if abs(rise) > 0), np.nan)
    root = increasing_root(lambda steps, _: sign * excess(steps), np.zeros(1), 10.0, -1e12, 1e12, 1e-15)
    if abs(excess(root)[0]) < 1e-6:
        # Every law that misses the goal by more must fail the test at least as often.
        failing = np.asarray(law(root - sign * np.append(0, 2.0 ** np.arange(10))).cdf(load))
        if not (failing < failing[0] * (1 - 1e-9)).any():
            known = ", ".join(f"{x.parameter.name} = {x.fixed:g}" for x in held if x.fixed is not None)
            text = (
                f"The count takes {family.name}{known and f' with {known}'} as known, and the test does not "
                "check that. A test above the service load claims too much if the true scatter is wider, and "
                "one below it if that is narrower."
            )
            notes.append(Note(text, "shape-assumed"))
            return float(failing[0])
    raise DataError(
        f"Survivors at {load:g} do not bound R through {family.name}'s {parameter.name}. Fix that one."
    )


def _passing(n: int, allowed: int, failing: float) -> float:
    return float(betaincc(allowed + 1, n - allowed, failing))


def _fewest(failing: float, allowed: int, level: float) -> int:
    """The least n that is passed with a chance of at most 1 − level."""
    short, enough = allowed, ceil(min((allowed + 1) / max(failing, 1e-300), MOST_SPECIMENS))
    while betainc(allowed + 1, enough - allowed, failing) < level:
        if enough >= MOST_SPECIMENS:
            raise DataError("Even a unit that misses the goal all but never fails this test. Make it harder.")
        short, enough = enough, 2 * enough
    while enough - short > 1:
        middle = (short + enough) // 2
        passes = betainc(allowed + 1, middle - allowed, failing) < level
        short, enough = (middle, enough) if passes else (short, middle)
    return enough
