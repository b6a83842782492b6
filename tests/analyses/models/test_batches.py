import pickle

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.core.sides import STANDARD

ROWS = ss.datasets.load("tape_temperatures").query("temperature_f == -75")
X, LABELS = ROWS.strength_mpa.to_numpy(), ROWS.batch.to_numpy()
APART = ss.Sample(X + 150 * LABELS, batch=LABELS)


def kinds(result):
    return [getattr(note, "kind", "") for note in result.notes]


@pytest.fixture(autouse=True)
def fewer_draws(monkeypatch):
    monkeypatch.setattr("bayes_ss.inference.intervals.methods.batch.DRAWS", 512)


@pytest.mark.parametrize("family", STANDARD)
def test_every_standard_family_allows_for_batches_in_any_unit(family):
    values = np.minimum(APART.lower, 1750)
    fits = [
        ss.Lifetime(ss.Sample(values * unit, values < 1750, batch=labels), family).fit()
        for unit, labels in ((1, LABELS), (1e6, LABELS), (1, None))
    ]
    bound, scaled, pooled = (fit.quantile_interval(0.1, side="lower").low for fit in fits)
    assert scaled == pytest.approx(bound * 1e6, rel=1e-3)
    assert bound < pooled
    assert fits[0].loglik >= fits[2].loglik - 1e-7
    assert (fits[0].batches["sample"].count, fits[2].batches) == (3, {})


def test_the_fit_reports_its_batches():
    rows = ss.datasets.load("composite_batches").query("form == 2")
    strength = ss.Sample(rows.strength_ksi, batch=rows.batch)
    fit = ss.StressStrength(strength=strength, stress=280, family="normal").fit()
    found = pickle.loads(pickle.dumps(fit.batches))["strength"]
    assert (found.count, round(found.adk, 2)) == (6, 3.34)
    assert found.pvalue < 0.001
    assert found.share == fit.params["strength_batch_share"]
    assert fit.strength.var() == pytest.approx(fit.params["strength_sigma"] ** 2 / (1 - found.share))


def test_batches_that_look_alike_are_not_pooled():
    x = np.array([1, 2, 3, 4, 5, 1.1, 2.1, 3.1, 3.9, 4.9, 0.9, 1.9, 3, 4.1, 5.1])
    fit, pooled = (ss.Lifetime(ss.Sample(x, batch=labels), "normal").fit() for labels in (LABELS, None))
    assert fit.batches["sample"].share == 0
    assert kinds(fit) == ["batches-look-alike"]
    assert (
        fit.quantile_interval(0.1, side="lower").low < pooled.quantile_interval(0.1, side="lower").low - 0.1
    )


@pytest.mark.parametrize(("labels", "expected"), [(["a"] * 15, ["one-batch"]), (range(15), [])])
def test_one_batch_or_one_unit_a_batch_is_an_ordinary_sample(labels, expected):
    fit = ss.Lifetime(ss.Sample(X, batch=list(labels)), "normal").fit()
    assert fit.params == pytest.approx({"mu": X.mean(), "sigma": X.std()})
    assert np.isnan(fit.batches["sample"].share)
    assert kinds(fit) == expected


def test_two_batches_say_what_they_cannot_show():
    assert "two-batches" in kinds(ss.Lifetime(ss.Sample(X[:10], batch=LABELS[:10]), "normal").fit())


def test_an_unknown_family_is_no_bolder_than_its_best():
    fit = ss.StressStrength(strength=APART, stress=900, family=["normal", "weibull"]).fit()
    best = ss.StressStrength(strength=APART, stress=900, family=fit.strength.family).fit()
    bound = fit.interval(side="lower")
    assert bound.method == "batch"
    assert bound.low <= best.interval(side="lower").low


@pytest.mark.parametrize(
    ("settings", "chance"),
    [
        ({"system": (3, 3)}, lambda holds, mean: mean(holds) ** 3),
        ({"system": (1, 2)}, lambda holds, mean: 1 - mean((1 - holds) ** 2)),
        ({"strength": 1500, "stress": APART, "loads": 4}, lambda holds, mean: mean(1 - holds) ** 4),
    ],
)
def test_components_and_loads_are_arranged_for_the_worse(settings, chance):
    fit = ss.StressStrength(**{"strength": APART, "stress": 1500, "family": "normal"} | settings).fit()
    mu, sigma, share = fit.params.values()
    b, weights = np.polynomial.hermite_e.hermegauss(150)
    holds = stats.norm.sf(1500, mu + sigma * np.sqrt(share / (1 - share)) * b, sigma)
    assert fit.reliability == pytest.approx(chance(holds, lambda x: np.average(x, weights=weights)), rel=1e-6)
    assert 0 < fit.interval(side="lower").low < fit.reliability
    assert "batch-arrangement" in kinds(fit)


def test_the_allowable_load_and_the_survival_agree_with_the_quantile():
    life = ss.Lifetime(APART, "weibull").fit()
    least = life.quantile_interval(0.01, side="lower").low
    # They interpolate between the same two draws, on different scales.
    assert 1 - life.survival_interval(least, side="lower").low == pytest.approx(0.01, rel=0.01)
    fit = ss.StressStrength(strength=APART, stress=900, family="weibull").fit()
    assert 900 * fit.allowable(0.99) == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": "gep"}, "gep has shapes or an end"),
        ({"strength": ss.Sample(X, truncated_below=500, batch=LABELS)}, "cannot go with truncation"),
        ({"strength": ss.Sample(LABELS * 1000, batch=LABELS)}, "within each batch are all equal"),
    ],
)
def test_what_is_not_built_is_refused_by_name(settings, message):
    with pytest.raises(ss.DataError, match=message):
        ss.StressStrength(**{"strength": APART, "stress": 900, "family": "normal"} | settings)
