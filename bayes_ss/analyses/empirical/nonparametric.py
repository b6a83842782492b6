"""R with no family assumed: from the ranks of two samples, or by counting one against a fixed value."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from bayes_ss.analyses.empirical.binomial import Split, split
from bayes_ss.analyses.empirical.mann_whitney import Share, Shares, shares
from bayes_ss.errors import DataError
from bayes_ss.formatting import number, probability, with_notes
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.laws.law import as_side, is_known
from bayes_ss.notes import Note
from bayes_ss.samples.columns import refuse_rows
from bayes_ss.samples.sample import Sample, as_sample
from bayes_ss.validation import check_level, tail_probabilities, unknown

# DeLong's interval is a normal approximation, and needs about this many units' worth of the rarer outcome.
_ENOUGH_FOR_DELONG = 10


@dataclass(frozen=True, repr=False)
class NonparametricEstimate:
    """R as the data alone show it.

    Attributes
    ----------
    reliability, failure_probability : float
        For two samples, the Mann-Whitney estimate, with ties counting half. Against a fixed value, the share
        of units that hold, where a tie is a failure. Each takes half of `undetermined`.
    variance : float
        DeLong's, or against a fixed value the binomial one. Under censoring both extend through Greenwood's
        formula.
    undetermined : float
        The probability that censoring leaves the order of a strength and a stress unknown.
    notes : tuple of str
        Whatever is unusual or doubtful.
    """

    reliability: float
    failure_probability: float
    variance: float
    undetermined: float
    notes: tuple[str, ...]
    _evidence: Shares | Split = field(repr=False)

    def interval(self, method: str | None = None, level: float = 0.95, side: str = "two-sided") -> Interval:
        """Limits for R. The lower counts all that is undetermined as failure, and the upper as success.

        Parameters
        ----------
        method : str, optional
            For two samples, "score", the default, takes the variance at the limit rather than at the
            estimate, as Wilson's interval does for a proportion, and so holds for small and separated
            samples; "delong" is the estimate ± z standard errors, cut to [0, 1]. Against a fixed value there
            is only "binomial", the exact limits of Clopper and Pearson.
        level : float
            The confidence level.
        side : str
            "two-sided", "lower" or "upper".

        Returns
        -------
        Interval
        """
        evidence = self._evidence
        methods = ("binomial",) if isinstance(evidence, Split) else ("score", "delong")
        method = methods[0] if method is None else method
        if method not in methods:
            raise unknown("nonparametric interval method", method, methods)
        (below, above), level = tail_probabilities(level, side), check_level(level)
        if isinstance(evidence, Split):
            (low, most), (least, high) = (
                evidence.beyond.law.quantile(below),
                evidence.short.law.quantile(above),
            )
            return Interval(low, high, method, level, side, failure_low=least, failure_high=most)
        holding, failing = evidence.holding, evidence.failing
        down, up = _margin(holding, method, below), _margin(failing, method, above)
        return Interval(
            holding.value - down,
            min(holding.value + self.undetermined + up, 1.0) if up < failing.value else 1.0,
            method,
            level,
            side,
            failure_low=failing.value - up,
            failure_high=min(failing.value + self.undetermined + down, 1.0) if down < holding.value else 1.0,
            notes=self._delong_doubts(holding) if method == "delong" else (),
        )

    def _delong_doubts(self, holding: Share) -> tuple[str, ...]:
        rarer = min(self.reliability, self.failure_probability)
        if self.variance > 0 and rarer >= _ENOUGH_FOR_DELONG * max(holding.weights):
            return ()
        text = (
            "DeLong's interval is too narrow for samples that are small or barely overlap, as these are. "
            "Use the default, 'score'."
        )
        return (Note(text, "delong-narrow"),)

    def __repr__(self) -> str:
        return with_notes(
            f"Nonparametric R = {probability(self.reliability, self.failure_probability)} "
            f"(standard error {number(self.variance**0.5, 3)}), "
            f"failure probability {probability(self.failure_probability, self.reliability)}\n"
            f"{self.interval()}",
            self.notes,
        )


def nonparametric(*, strength: Sample | ArrayLike, stress: Sample | ArrayLike) -> NonparametricEstimate:
    """Estimate R = P(stress < strength) with no family, by comparing every strength with every stress.

    Parameters
    ----------
    strength, stress : Sample, array_like or float
        Two samples of exact or right-censored values; or a sample and a number, such as a fixed load. Against
        a number the sample may be censored in any way, as in a pass/fail test or one with no failures.

    Returns
    -------
    NonparametricEstimate

    Examples
    --------
    >>> import bayes_ss as ss
    >>> survivors = ss.Sample([300], event=[0], counts=[59])
    >>> bound = ss.nonparametric(strength=survivors, stress=300).interval(side="lower")
    >>> round(bound.low, 4)
    0.9505
    """
    given = {"strength": strength, "stress": stress}
    fixed = {side: _number(x, side) for side, x in given.items() if is_known(x)}
    if len(fixed) == 2:
        text = "Both sides are numbers, so there is nothing to estimate. Give a sample for one."
        raise DataError(Note(text, "nothing-to-fit"))
    samples = {side: _checked(x, side, not fixed) for side, x in given.items() if side not in fixed}
    found: Shares | Split
    if fixed:
        (sample,), (value,) = samples.values(), fixed.values()
        found = split(sample, value, ties_beyond="strength" in fixed)
        if "strength" in fixed:
            found = found._replace(beyond=found.short, short=found.beyond)
        holds, fails = found.beyond.value, found.short.value
        hidden = 1 - holds - fails if found.units[2] and 1 - holds - fails > 1e-12 else 0.0
    else:
        found = shares(samples["strength"], samples["stress"])
        holds, fails, hidden = found.holding.value, found.failing.value, found.undetermined
    notes = (*_range_notes(holds, fails, hidden, bool(fixed)), *_batch_notes(samples))
    return NonparametricEstimate(holds + hidden / 2, fails + hidden / 2, found.variance, hidden, notes, found)


def _range_notes(holds: float, fails: float, hidden: float, fixed: bool) -> list[Note]:
    if hidden > 0:
        text = (
            f"Censoring leaves a probability of {number(hidden)} undetermined: the data put R anywhere from "
            f"{number(holds)} to {number(holds + hidden)}. The estimate is the middle of that range, and "
            "intervals allow for all of it."
        )
        return [Note(text, "undetermined", share=hidden)]
    if holds and fails:
        return []
    cause = f"{'Every' if fails else 'No'} unit fails" if fixed else "The samples do not overlap"
    return [Note(f"{cause}, so the estimate is at the end of its range. Quote a bound.", "no-overlap")]


def _batch_notes(samples: dict[str, Sample]) -> list[Note]:
    return [
        Note(
            f"The nonparametric limits take the {side}'s units as independent. If its batches differ, they "
            "are too narrow for a unit from a new batch.",
            "batches-ignored",
            side=side,
        )
        for side, sample in samples.items()
        if len(sample.batches) > 1
    ]


def _number(known: object, side: str) -> float:
    if not isinstance(value := as_side(known), float):
        text = (
            f"{side}: the nonparametric estimate takes a sample or a number, not a known law. "
            "Use StressStrength."
        )
        raise DataError(Note(text, "known-law"))
    return value


def _checked(data: Sample | ArrayLike, side: str, ranked: bool) -> Sample:
    sample = as_sample(data, side)
    advice = "The nonparametric estimate takes exact and right-censored values only: fit a family instead."
    real = sample.counts > 0
    refuse_rows(sample.truncated & real, "The sample is truncated", Note(advice, "not-for-ranks"), side=side)
    if ranked:
        vague = sample.left_censored | sample.interval_censored
        refuse_rows(
            vague & real, "The sample is left- or interval-censored", Note(advice, "not-for-ranks"), side=side
        )
        if sample.n < 2:
            text = f"{side}: One unit gives no variance. The nonparametric estimate needs two or more."
            raise DataError(Note(text, "one-value"))
    return sample


def _margin(share: Share, method: str, miss: float) -> float:
    """How far below a share its lower limit lies, if it may be too high with probability `miss`."""
    if miss == 0:
        return share.value
    if method == "delong":
        return share.normal_margin(-float(ndtri(miss)))
    freedom = max(sum(1 / weight - 1 for weight in share.weights), 1.0)
    return share.score_margin(-float(stdtrit(freedom, miss)), miss)
