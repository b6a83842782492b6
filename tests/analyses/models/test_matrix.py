"""Every model, with every feature of the data, answers every question by every method or says why it cannot.

The table in docs/combinations.md is checked cell by cell. All the data are simulated.
"""

import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_ss as ss
from bayes_ss.inference.intervals.table import METHODS

PAGE = (Path(__file__).parents[3] / "docs" / "combinations.md").read_text(encoding="utf-8")
HEADER, _, *ROWS = (
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in re.findall(r"^\|.*", PAGE.split("## Which")[1], re.M)
)
TABLE = {
    (model.strip("`"), row[0]): cell for row in ROWS for model, cell in zip(HEADER[1:], row[1:], strict=True)
}
REASONS = dict(re.findall(r"^(\d)\. .*?“(.*?)”", PAGE, re.M | re.S))
SPECIAL = {"batch": "batches", "profile-end": None}
"""Methods that are for one kind of data, and the feature that is of that kind."""


def table(seed):
    rng = np.random.default_rng(seed)
    lot, heat = np.repeat(np.arange(4), 6), np.tile([0.0, 1.0], 12)
    x = 100 * np.exp(rng.normal(0, 0.05, 4)[lot] - 0.05 * heat + rng.normal(0, 0.1, 24))
    return pd.DataFrame(
        {"x": x, "y": 0.8 * x**0.5 * 10 * np.exp(rng.normal(0, 0.1, 24)), "heat": heat, "lot": lot}
    )


NOW, BEFORE = table(1), table(2)
COLUMNS = {
    "right censoring": {"lower": NOW.x.clip(upper=105), "upper": NOW.x.where(NOW.x < 105, np.inf)},
    "intervals and left censoring": {
        "lower": (NOW.x // 5 * 5).where(NOW.x > 90, -np.inf),
        "upper": (NOW.x // 5 * 5 + 5).clip(lower=90),
    },
    "counts": {"counts": 1 + NOW.lot % 2},
    "truncation": {"truncated_below": 60.0},
    "batches": {"batch": NOW.lot},
    "batches with truncation": {"batch": NOW.lot, "truncated_below": 60.0},
}
SERVICE = {"service loads": {"loads": 5, "stress_limit": 130}, "a system": {"system": (2, 3)}}


def build(model, feature):
    """The model, and the arguments that say where and against what it is asked."""
    columns = {"lower": NOW.x, "upper": NOW.x} | COLUMNS.get(feature, {})
    given = {"family": ["lognormal", "weibull"] if feature == "an unknown family" else "lognormal"}
    given |= {"priors": {"B10": "between(60, 110)"}} if feature == "a prior on a quantile" else {}
    strength, earlier = ss.Sample.intervals(**columns), feature == "an earlier test"
    if model == "Regression":
        given |= {"history": BEFORE} if earlier else columns
        spread = "~ heat" if feature == "a changing spread" else None
        return ss.Regression("x ~ heat", NOW, spread=spread, **given), {"at": {"heat": 1}}, {"stress": NOW.y}
    if model == "Lifetime":
        return ss.Lifetime(strength, history=BEFORE.x if earlier else None, **given), {}, {"stress": NOW.y}
    given |= {"history": {"strength": BEFORE.x, "stress": BEFORE.y}} if earlier else {}
    given |= {"fixed": {"eta": 0, "theta": 1}} if model == "Paired" else {}
    stress = ss.Sample(NOW.y, counts=columns.get("counts"))
    return getattr(ss, model)(strength=strength, stress=stress, **given), {}, {}


def outcome(name, feature):
    """The methods that answer no question, once all other answers have proved sound."""
    model, at, against = build(name, feature)
    fit, asked = model.fit(), at | against | SERVICE.get(feature, {})
    questions = [
        partial(fit.interval, **asked),
        partial(fit.quantile_interval, 0.1, **at),
        partial(fit.survival_interval, 80, **at),
    ]
    defaults, refused = [ask() for ask in questions], []
    assert all(0 < x.low < x.high < np.inf for x in defaults)
    assert defaults[1].low < fit.quantile(0.1, **at) < defaults[1].high
    assert defaults[2].low < fit.survival(80, **at) < defaults[2].high
    for method in METHODS:
        answered = False
        for ask, default in zip(questions, defaults, strict=True):
            try:
                limits = ask(method=method, resamples=39, seed=1)
            except ss.DataError as error:
                assert error.kind in ("method-does-not-apply", "no-interval") and "built" not in str(error)
                continue
            assert limits.low < limits.high and limits.low < default.high and default.low < limits.high
            answered = True
        if method in SPECIAL:
            assert answered == (SPECIAL[method] == feature)
        elif not answered:
            refused.append(method)
    # The lower limit of the two-sided 95% interval is the one-sided bound at 97.5%.
    assert fit.allowable(defaults[0].low, 0.975, **asked) == pytest.approx(1, abs=0.01)
    with warnings.catch_warnings(action="ignore", category=ss.ConvergenceWarning):
        tree = model.sample(100, 1, seed=1, tune=100)
        drawn = ss.summarise(model.with_reliability(tree, **asked, seed=1))
    summaries = drawn, model.posterior_quantile(tree, 0.1, **at), model.posterior_survival(tree, 80, **at)
    assert all(default.low < x.median < default.high for x, default in zip(summaries, defaults, strict=True))
    return refused


@pytest.mark.parametrize(("model", "feature"), [key for key, cell in TABLE.items() if cell != "–"])
def test_a_combination_is_as_the_manual_says(model, feature):
    cell = TABLE[model, feature]
    if reason := re.fullmatch(r"refused \((\d)\)", cell):
        with pytest.raises(ss.DataError, match=REASONS[reason[1]].replace("\n   ", " ")):
            outcome(model, feature)
    else:
        assert sorted(outcome(model, feature)) == sorted(re.findall(r"`([\w-]+)`", cell))


def test_the_table_has_every_model_and_feature():
    assert {model for model, _ in TABLE} == {"Lifetime", "StressStrength", "Regression", "Paired"}
    assert {feature for _, feature in TABLE} >= {*COLUMNS, *SERVICE, "an unknown family", "an earlier test"}
