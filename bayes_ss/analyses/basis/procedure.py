"""From a sample to its basis values, by the handbook's steps for one condition."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from bayes_ss.analyses.basis import steps as tests
from bayes_ss.analyses.basis import values
from bayes_ss.analyses.basis.cautions import on_batches, on_outliers, on_values
from bayes_ss.analyses.basis.steps import BasisStep
from bayes_ss.analyses.core.batches import has_batch_effect
from bayes_ss.errors import DataError
from bayes_ss.formatting import number, with_notes
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.labels import Codes, number_labels
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import unknown

BasisMethod = Literal["normal", "lognormal", "weibull", "anova", "nonparametric"]
METHODS: tuple[str, ...] = get_args(BasisMethod)
_FAMILIES = {"normal": values.normal, "lognormal": values.lognormal, "weibull": values.weibull}
_MOST_UNITS = 1_000_000


@dataclass(frozen=True, repr=False)
class Basis:
    """A- and B-basis values, with the steps that led to them.

    Attributes
    ----------
    a, b : float
        The 95% lower bounds on the 1% and the 10% quantile.
    method : str
        "normal", "lognormal", "weibull", "anova" or "nonparametric".
    reason : str
        Why that method.
    n, batches : int
        How many values, and how many batches; 0 if there are no labels.
    outliers : tuple of float
        The values that were flagged. They are in `a` and `b` like all others.
    steps : tuple of BasisStep
        Each test, in the order in which it was made.
    notes : tuple of str
        What to know before using the values.
    """

    a: float
    b: float
    method: str
    reason: str
    n: int
    batches: int
    outliers: tuple[float, ...]
    steps: tuple[BasisStep, ...]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data.

        Returns
        -------
        dict
            The attributes by name, with a dict for each step, as JSON can hold them.
        """
        lists = {"outliers": list(self.outliers), "steps": list(map(asdict, self.steps))}
        return vars(self) | lists | {"notes": list(map(str, self.notes))}

    def __repr__(self) -> str:
        width = max(len(step.question) for step in self.steps)
        lines = [
            f"B-basis {number(self.b)}, A-basis {number(self.a)}, from {self.n:,} values"
            + f" in {self.batches:,} batches" * (self.batches > 1),
            f"  Method: {self.method}, {self.reason}.",
            *(f"  {step.question:{width}}  {_evidence(step)}" for step in self.steps),
        ]
        return with_notes("\n".join(lines), self.notes)


def _evidence(step: BasisStep) -> str:
    if step.statistic is None:
        return step.outcome
    against = f"p = {step.pvalue:.2g}" if step.critical is None else f"critical {step.critical:.3f}"
    return f"{step.test} {step.statistic:.3f}, {against}: {step.outcome}"


def basis(sample: Sample | ArrayLike, method: BasisMethod | None = None) -> Basis:
    """A- and B-basis values by the procedure of the Composite Materials Handbook (CMH-17).

    Outliers are flagged and never dropped. If the batches differ, the method is "anova". Otherwise it is the
    normal if that fits, else the better of the Weibull and the lognormal if that fits, else "nonparametric".

    Parameters
    ----------
    sample : Sample or array_like
        Exact values from one test condition, with their `batch` labels if they have any.
    method : {"normal", "lognormal", "weibull", "anova", "nonparametric"}, optional
        Use this whatever the tests say. They are still made, and a note says if they speak against it.

    Returns
    -------
    Basis

    Examples
    --------
    >>> import bayes_ss as ss
    >>> rows = ss.datasets.load("composite_batches").query("form == 2")
    >>> found = ss.basis(ss.Sample(rows.strength_ksi, batch=rows.batch))
    >>> found.method, round(found.b, 1), round(found.a, 1)
    ('anova', 318.6, 283.4)
    """
    if method is not None and method not in METHODS:
        raise unknown("basis method", method, METHODS)
    sample = as_sample(sample)
    x, batch = _units(sample)
    groups = {f"in batch {label}": x[batch == i] for i, label in enumerate(sample.batches)}
    groups = (groups if has_batch_effect(sample) else {}) | {"among all values": x}
    screens = [tests.outliers(own, where) for where, own in groups.items()]
    alike = tests.batches_alike(sample)
    steps = [*(step for step, _ in screens), alike]
    if method == "anova" or (method is None and alike.passed is False):
        _check_anova(sample)
        chosen, reason = "anova", "because the batches differ"
        steps.append(tests.equal_spreads(x, batch))
        fit: BasisStep | None = steps[-1]
    else:
        fits = {family: tests.family_fits(x, family) for family in _FAMILIES}
        chosen, reason = (method, "") if method else _choose(fits)
        steps += fits.values()
        fit = fits.get(chosen)
    if chosen in ("lognormal", "weibull"):
        _check_positive(sample, f"The {chosen} basis")
    b, a = (_value(chosen, sample, x, batch, p) for p in (values.B, values.A))
    flagged = tuple(sorted({value for _, found in screens for value in found}))
    notes = [*on_outliers(flagged), *on_batches(sample, chosen, alike), *on_values(chosen, fit, x, a, b)]
    reason = "as asked" if method else reason
    return Basis(a, b, chosen, reason, len(x), len(sample.batches), flagged, tuple(steps), tuple(notes))


def _units(sample: Sample) -> tuple[Array, Codes]:
    """Each unit's value and batch."""
    present = sample.counts > 0
    advice = "The handbook's procedure takes exact values alone. Bound the 10% or 1% quantile of a fitted law"
    refuse_rows(
        (~sample.exact | sample.truncated) & present,
        "Basis values are not built for censored or truncated values, as",
        Note(f"{advice} with quantile_interval().", "basis-censored", cli=f"{advice}, without --basis."),
    )
    if sample.n > _MOST_UNITS:
        raise DataError(
            f"Basis values take up to {_MOST_UNITS:,} values; got {sample.n:,}. Check the counts."
        )
    counts = sample.counts[present].astype(int)
    x = np.repeat(sample.lower[present], counts)
    if np.ptp(x) == 0:
        have = f"all {len(x):,} are {x[0]:g}" if len(x) > 1 else "there is only one"
        raise DataError(
            f"Basis values need values that differ, but {have}. Give more, with all their digits."
        )
    batch = (
        np.zeros(len(counts), np.intp) if sample.batch is None else number_labels(sample.batch[present])[1]
    )
    return x, np.repeat(batch, counts)


def _check_anova(sample: Sample) -> None:
    if not has_batch_effect(sample):
        need = "The ANOVA basis needs two or more batches, and two values in one of them."
        raise DataError(
            Note(f"{need} Give Sample(values, batch=labels).", "needs-batches", f"{need} Give --batch.")
        )


def _check_positive(sample: Sample, what: str) -> None:
    bad = (sample.lower <= 0) & (sample.counts > 0)
    refuse_rows(bad, f"{what} needs positive values, but there is {{:g}}", "Use the normal's.", sample.lower)


def _choose(fits: dict[str, BasisStep]) -> tuple[str, str]:
    if fits["normal"].passed:
        return "normal", "because it fits"
    best = max(("weibull", "lognormal"), key=lambda family: fits[family].pvalue or 0.0)
    if fits[best].passed:
        return best, "because it fits best and the normal does not fit"
    tested = fits["normal"].passed is not None
    return (
        "nonparametric",
        "because no family fits" if tested else "because so few values cannot test a family",
    )


def _value(method: str, sample: Sample, x: Array, batch: Codes, p: float) -> float:
    if method in _FAMILIES:
        return _FAMILIES[method](x, p)
    if method == "anova":
        return values.anova(x, batch, p)
    if (bound := values.order_statistic(x, p)) is not None:
        return bound
    _check_positive(sample, f"With {len(x)} values, the nonparametric basis")
    if (rank := values.hanson_koopmans_rank(len(x), p)) <= (x == x.min()).sum():
        raise DataError(
            f"The nonparametric basis of {len(x)} values needs the least {rank} to differ, but all are "
            f"{x.min():g}. Give the values with all their digits, or name a family as the method."
        )
    return values.hanson_koopmans(x, p)
