"""The parts of an analysis that follow a fit. Each gives fields of the `Result`, and adds to its notes."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from bayes_ss.analyses.empirical.nonparametric import nonparametric
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import percent, probability
from bayes_ss.inference.bayes.diagnostics import ConvergenceWarning, summarise
from bayes_ss.inference.bayes.tree import theta_of
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.methods import BOOTSTRAPS, DEFAULT
from bayes_ss.reporting.result import plain
from bayes_ss.samples.columns import RowError
from bayes_ss.workflow.inputs import Inputs
from bayes_ss.workflow.questions import Question
from bayes_ss.workflow.settings import Settings

Announce = Callable[[str], None]

MANY_ROWS = 50_000
"""Beyond this, resampling and NUTS take minutes and add little, so they run only on request."""
CHECK_LEVEL = 0.99
POOR_PVALUE = 0.01


@dataclass
class Findings:
    """Work in progress on one fit.

    `conditions` are what a regression is asked about. `notes` says of each sentence whether it is a warning,
    and `families` is the comparison from which the fit was chosen, if it was.
    """

    fit: Any
    settings: Settings
    announce: Announce
    inputs: Inputs = field(default_factory=lambda: Inputs({}))
    conditions: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, bool] = field(default_factory=dict)
    families: Any = None

    def note(self, sentences: Iterable[str], warning: bool = False) -> None:
        for sentence in sentences:
            self.notes[sentence] = warning or self.notes.get(sentence, False)

    def limits(self, question: Question, usual: tuple[str, ...]) -> dict[str, Any]:
        """The recommended lower bound, and two-sided intervals by the named methods or else the `usual`."""
        named, intervals, recommended = self.settings.methods, {}, None
        # A named method may yet be refused, and a refusal should stand alone.
        if not named:
            self.announce("Computing the bound and the intervals")
        for method in named or usual:
            if not named and method in BOOTSTRAPS and self._too_large(f"The {method} interval", "--method"):
                continue
            try:
                found = self._interval(question.interval, method, "two-sided")
            except (DataError, FitError) as error:
                if named:
                    raise
                self.note([str(error)])
                continue
            intervals[found.method] = found
            recommended = found.method if method == DEFAULT else recommended
        try:
            bound = self._interval(question.interval, DEFAULT, "lower")
            self.note(bound.notes, warning=True)
        except (DataError, FitError) as error:
            bound = None
            self.note([str(error)], warning=True)
        for found in intervals.values():
            self.note(f"{found.method}: {x}" for x in found.notes if x not in self.notes)
        return {
            "of": question.name,
            "estimate": question.estimate,
            "bound": bound,
            "recommended": recommended or (bound and bound.method),
            "intervals": intervals,
        }

    def _interval(self, interval: Callable[..., Interval], method: str, side: str, **more: Any) -> Interval:
        given = self.settings
        return interval(
            method=method, level=given.level, side=side, resamples=given.resamples, seed=given.seed, **more
        )

    def parameter_limits(self, method: str) -> dict[str, Any]:
        """An interval for each free parameter that has one."""
        found = {}
        for name in self.fit.standard_errors:
            try:
                found[name] = self._interval(self.fit.interval, method, "two-sided", of=name)
                self.note(f"{name}: {x}" for x in found[name].notes if x not in self.notes)
            except (DataError, FitError) as error:
                self.note([str(error)])
        return {"parameter_intervals": found}

    def posterior(self, usual: bool, tree: Any = None) -> dict[str, Any]:
        """A summary of the given draws, or of new ones."""
        model, given = self.fit.model, self.settings
        if tree is not None:
            theta_of(model.problem, tree)
        elif self._wanted(given.posterior, usual, "The posterior", "--posterior"):
            self.announce(f"Sampling the posterior, {given.chains} × {given.draws:,} draws")
            try:
                with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                    tree = model.sample(draws=given.draws, chains=given.chains, seed=given.seed)
            except (DataError, FitError) as error:
                if given.posterior:
                    raise
                self.note([f"There is no posterior. {error}"], warning=True)
        if tree is None:
            return {}
        self.note((f"Posterior: {x}" for x in str(tree.attrs.get("notes", "")).splitlines()), warning=True)
        if "stress" in self.conditions:
            tree = model.with_reliability(tree, **self.conditions)
        free = [slot for slot in model.problem.slots if slot.fixed is None]
        parameters = {slot.name: _summary(tree, given.level, slot.variable) for slot in free}
        sizes = tree["posterior"].sizes
        record = _summary(tree, given.level, "R") if "R" in tree["posterior"].data_vars else {}
        record |= {
            "divergences": int(tree["sample_stats"]["diverging"].sum()),
            "converged": bool(tree.attrs.get("converged", True)),
            "chains": sizes["chain"],
            "draws": sizes["draw"],
            "priors": model.priors,
            "parameters": parameters,
        }
        return {"posterior": record, "tree": tree}

    def rank_check(self) -> dict[str, Any]:
        """R with no family assumed, and a warning if the model's R is far from it."""
        try:
            check = nonparametric(**self.fit.model.samples)
        except DataError as error:
            reason = f"{error.fault}." if isinstance(error, RowError) else error
            self.note([f"There is no nonparametric check. {reason}"])
            return {}
        self.note(f"Nonparametric check: {note}" for note in check.notes)
        low, high = check.interval(level=CHECK_LEVEL)
        if not low <= self.fit.reliability <= high:
            doubt = (
                f"The model's R lies outside the {percent(CHECK_LEVEL)} nonparametric interval, "
                f"{probability(low)} to {probability(high)}. Doubt the family, or what is shared or fixed."
            )
            self.note([doubt], warning=True)
        names = ("reliability", "failure_probability", "variance", "undetermined")
        limits = plain(check.interval(level=self.settings.level))
        return {
            "nonparametric": {name: getattr(check, name) for name in names}
            | {name: limits[name] for name in ("method", "low", "high", "failure_low", "failure_high")}
        }

    def goodness(self, usual: bool) -> dict[str, Any]:
        """Tests of each sample against its fitted law."""
        given = self.settings
        if not self._wanted(given.goodness_of_fit, usual, "The test of fit", "--goodness-of-fit"):
            return {}
        self.announce("Testing the fit")
        try:
            tests = self.fit.goodness_of_fit(resamples=given.resamples, seed=given.seed)
        except (DataError, FitError) as error:
            if given.goodness_of_fit:
                raise
            self.note([f"There is no test of fit. {error}"])
            return {}
        self.note(f"Goodness of fit: {note}" for note in tests.notes)
        for name, x in tests.items():
            if (least := min(x.ks_pvalue, x.ad_pvalue)) < POOR_PVALUE:
                doubt = f"A test of fit rejects this family for the {name} (p = {least:.2g}). Compare others."
                self.note([doubt], warning=True)
        records = {
            name: asdict(x) | {"classes": [row._asdict() for row in x.classes]} for name, x in tests.items()
        }
        return {"goodness_of_fit": plain(records)}

    def _wanted(self, asked: bool | None, usual: bool, what: str, option: str) -> bool:
        return asked if asked is not None else usual and not self._too_large(what, option)

    def _too_large(self, what: str, option: str) -> bool:
        rows = sum(len(block.counts) for block in self.fit.model.problem.blocks)
        if rows > MANY_ROWS:
            self.note([f"{what} is left out, being slow for {rows:,} rows. Ask for it with {option}."])
        return rows > MANY_ROWS


def _summary(tree: Any, level: float, variable: str) -> dict[str, Any]:
    record = asdict(summarise(tree, level, variable))
    return plain(
        {k: x for k, x in record.items() if x is not None and k not in ("variable", "level", "notes")}
    )
