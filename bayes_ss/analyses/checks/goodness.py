"""Tests of each sample against its fitted law, with p-values from the parametric bootstrap."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_ss.analyses.checks.distances import distances
from bayes_ss.analyses.checks.sparse_fits import has_laws, sparse_notes
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import number, table, with_notes
from bayes_ss.inference.intervals.bootstrap import refits
from bayes_ss.inference.intervals.methods import MOST_RESAMPLES
from bayes_ss.inference.intervals.methods.resampling import MANY_FAILED, MOST_FAILED
from bayes_ss.inference.likelihood.base_block import Margin
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_count, check_seed

if TYPE_CHECKING:
    import pandas as pd

_MOST_PRINTED_CLASSES = 40
_MANY_TIES, _SUSPECT = 0.25, 0.1


class Class(NamedTuple):
    """The units observed and expected in (lower, upper]."""

    lower: float
    upper: float
    observed: int
    expected: float


@dataclass(frozen=True)
class SampleTests:
    """The Kolmogorov-Smirnov (`ks`) and Anderson-Darling (`ad`) statistics, with bootstrap p-values.

    The plain p-values take the fitted law as known beforehand, as many papers do, which flatters the fit.
    They are NaN for censored data. `classes` is empty unless the data are grouped.
    """

    ks: float
    ks_pvalue: float
    ad: float
    ad_pvalue: float
    plain_ks_exact: float
    plain_ks_asymptotic: float
    classes: tuple[Class, ...]


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Mapping[str, SampleTests]):
    """The tests by the name of each sample. Of the `resamples`, `failed` could not be fitted."""

    _tests: dict[str, SampleTests]
    resamples: int
    failed: int
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> SampleTests:
        return self._tests[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    def to_frame(self) -> "pd.DataFrame":
        """The statistics and p-values.

        Returns
        -------
        pandas.DataFrame
            One row a sample.
        """
        import pandas as pd

        names = [field.name for field in fields(SampleTests) if field.name != "classes"]
        rows = [[getattr(tests, name) for name in names] for tests in self.values()]
        return pd.DataFrame(rows, index=pd.Index(list(self), name="sample"), columns=names)

    def __repr__(self) -> str:
        labels = {
            "ks": "Kolmogorov-Smirnov D",
            "ks_pvalue": "  bootstrap p",
            "ad": "Anderson-Darling A²",
            "ad_pvalue": "  bootstrap p",
        }
        notes = list(self.notes)
        if not all(np.isnan(tests.plain_ks_exact) for tests in self.values()):
            labels |= {"plain_ks_exact": "plain K-S p, exact", "plain_ks_asymptotic": "  asymptotic"}
            notes.append(
                "The plain p-values ignore that the law was fitted to these data. Use the bootstrap's."
            )
        rows = [
            (label, *(number(getattr(x, name), 4) for x in self.values())) for name, label in labels.items()
        ]
        lines = [f"Goodness of fit, from {self.resamples:,} resamples", table([("", *self), *rows])]
        for name, tests in self.items():
            if 0 < len(tests.classes) <= _MOST_PRINTED_CLASSES:
                cells = [(f"{a:g} to {b:g}", f"{seen:,}", f"{due:,.2f}") for a, b, seen, due in tests.classes]
                lines.append(table([(name, "observed", "expected"), *cells]))
        return with_notes("\n".join(lines), notes)


def margins_of(estimate: Maximum) -> list[Margin]:
    """Every variable of a problem, with its fitted law."""
    return [margin for block in estimate.problem.blocks for margin in block.margins(estimate.theta)]


def goodness_of_fit(estimate: Maximum, resamples: int, seed: int | None, plain: bool = True) -> GoodnessOfFit:
    """Each p-value is the share of refitted resamples that lie as far from their fit as the data do.

    Without `plain`, the plain p-values are NaN, which saves importing `scipy.stats`.
    """
    resamples = check_count("resamples", resamples, 19, MOST_RESAMPLES)
    if not has_laws(estimate):
        raise DataError(sparse_notes(estimate)[0].within("There is no fit to test. "))
    margins = margins_of(estimate)
    observed = np.array([distances(margin) for margin in margins])
    beyond, usable = np.zeros(observed.shape[:2]), 0
    for fits in refits(estimate, 0, resamples, np.random.default_rng(check_seed(seed))):
        with np.errstate(all="ignore"):
            again = np.array([distances(margin) for margin in margins_of(fits)])
        fitted = fits.converged & np.isfinite(again).all(axis=(0, 1))
        # Grouped data give ties, which must count as ties whatever the accuracy of each refit.
        beyond += (again[..., fitted] >= observed * (1 - 1e-3) - 1e-6).sum(axis=-1)
        usable += int(fitted.sum())
    failed, notes = resamples - usable, []
    if failed > MOST_FAILED * resamples:
        text = (
            f"{failed:,} of {resamples:,} resamples could not be fitted, so there are no p-values. "
            "Fix or share a parameter, or use a family with fewer of them."
        )
        raise FitError(Note(text, "failed-resamples", failed=failed))
    if failed:
        warning = " That is many: the p-values are rough." if failed > MANY_FAILED * resamples else ""
        text = f"{failed:,} of {resamples:,} resamples could not be fitted and were left out.{warning}"
        notes.append(Note(text, "failed-resamples", failed=failed))
    tests = {}
    for margin, statistics, pvalues in zip(
        margins, observed[..., 0], (beyond + 1) / (usable + 1), strict=True
    ):
        sample = margin.stack.sample(0)
        (ks, ad), (ks_pvalue, ad_pvalue) = statistics.tolist(), pvalues.tolist()
        as_known = _plain_pvalues(ks, sample) if plain and sample.exact.all() else (np.nan, np.nan)
        tests[margin.name] = SampleTests(ks, ks_pvalue, ad, ad_pvalue, *as_known, _classes(margin, sample))
        notes += _ties(margin.name, sample) if min(ks_pvalue, ad_pvalue) < _SUSPECT else []
    return GoodnessOfFit(tests, resamples, failed, tuple(notes))


def _plain_pvalues(distance: float, sample: Sample) -> tuple[float, float]:
    from scipy import stats

    return float(stats.kstwo.sf(distance, sample.n)), float(stats.kstwobign.sf(distance * sample.n**0.5))


def _ties(name: str, sample: Sample) -> list[Note]:
    repeats = sample.counts[sample.exact].sum() - len(np.unique(sample.lower[sample.exact]))
    if repeats <= _MANY_TIES * sample.failures:
        return []
    text = (
        f"Many values of the {name} are tied, and these tests count ties against any continuous law. "
        "If the values were rounded or grouped, give their ranges with "
    )
    return [Note(f"{text}Sample.intervals.", "ties", f"{text}--lower and --upper.", side=name)]


def _classes(margin: Margin, sample: Sample) -> tuple[Class, ...]:
    """If the rows are ranges that do not overlap: those, and the empty ranges between and beyond them."""
    windows = np.unique(np.column_stack([sample.truncated_below, sample.truncated_above]), axis=0)
    if sample.exact.any() or len(windows) > 1 or any(np.size(value) > 1 for value in margin.law.values):
        return ()
    family = getattr(margin.law, "family", None)
    first, last = max(windows[0, 0], 0.0 if family and not family.real else -np.inf), windows[0, 1]
    lower, upper = np.clip(sample.lower, first, last), np.clip(sample.upper, first, last)
    edges = np.unique(np.concatenate([[first, last], lower, upper]))
    # Ends such as x − 0.05 and x + 0.05 meet only up to rounding.
    slack = 1e-9 * np.nan_to_num((upper - lower).min(), posinf=0.0)
    edges = edges[np.append(True, np.diff(edges) > slack)]
    cells, ends = (np.searchsorted(edges, x, side="right") - 1 for x in (lower, upper))
    if (ends != cells + 1).any():
        return ()
    chances = _chances(margin, edges)
    observed = np.bincount(cells, sample.counts, len(chances)).astype(int)
    columns = edges[:-1], edges[1:], observed, sample.n * chances / chances.sum()
    return tuple(map(Class, *(column.tolist() for column in columns)))


def _chances(margin: Margin, edges: Array) -> Array:
    cdf, sf = (tail(edges[:, None]).ravel() for tail in (margin.law.cdf, margin.law.sf))
    return np.where(sf[:-1] < 0.5, sf[:-1] - sf[1:], np.diff(cdf))
