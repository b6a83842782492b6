import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.core.sides import STANDARD


@pytest.fixture(scope="module")
def table(jute):
    return ss.compare(**jute, seed=1)


@pytest.fixture(scope="module")
def apart(jute):
    return {"strength": jute["strength"] + 3000, "stress": jute["stress"]}


def test_the_standard_list_on_jute(table, jute):
    assert isinstance(table, pd.DataFrame)
    assert sorted(table.index) == sorted(STANDARD)
    assert table.aic.is_monotonic_increasing
    assert (table.status == "ok").all()
    assert table.loglik["weibull"] == pytest.approx(-401.387470, abs=1e-6)
    assert table.reliability["weibull"] == pytest.approx(0.569218, abs=1e-6)
    loglik = sum(stats.norm.logpdf(x, x.mean(), x.std()).sum() for x in jute.values())
    expected = -2 * loglik + np.array([8, 8 + 40 / 55, 4 * np.log(60)])
    assert table.loc["normal", ["aic", "aicc", "bic"]].tolist() == pytest.approx(expected)
    odds = np.exp(-(table.aic - table.aic.min()) / 2).to_numpy()
    assert table.weight.to_numpy() == pytest.approx(odds / odds.sum())
    assert table.notes == ()


def test_the_level_sets_the_exact_exponential_interval(jute):
    row = ss.compare(**jute, families=["exponential"], level=0.8).loc["exponential"]
    odds = jute["strength"].mean() / jute["stress"].mean() * stats.f.ppf([0.1, 0.9], 60, 60)
    assert [row.low, row.high] == pytest.approx(odds / (1 + odds))


def test_tribolium():
    frame = ss.datasets.load("tribolium")
    sample = ss.Sample(frame.midpoint, counts=frame["count"])
    table = ss.compare(sample, ["gep", "weibull", "lognormal"])
    assert table.aic.to_dict() == pytest.approx(
        {"lognormal": 7179.02, "gep": 7180.50, "weibull": 7260.08}, abs=0.005
    )
    assert table.loglik["gep"] == pytest.approx(-3587.249109, abs=1e-6)
    assert table.reliability.isna().all()
    assert "reliability" not in repr(table)
    expected = {"theta": 23.3372, "lam": 0.0266117, "eta": 0}
    assert ss.Lifetime(sample, "gep").fit().params == pytest.approx(expected, rel=5e-6)


def test_a_failure_gets_a_row_and_stops_nothing(jute):
    table = ss.compare(strength=jute["strength"], stress=jute["stress"] - 100, families=STANDARD[:5])
    assert table.index[0] == "normal"
    assert table.weight.tolist() == [1, 0, 0, 0, 0]
    assert "needs positive values" in table.status["weibull"]
    assert np.isnan(table.reliability["weibull"])
    assert repr(table).count("positive") == 1


def test_a_method_that_does_not_apply_leaves_the_fit(jute):
    row = ss.compare(**jute, families=["weibull"], method="exact").loc["weibull"]
    assert row.status.startswith("no interval")
    assert row.reliability == pytest.approx(0.569218, abs=1e-6)
    assert np.isnan(row.low)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stress": [1.0, np.nan]}, "stress"),
        ({"stress": [2.0, 2.0, 2.0]}, "all values are equal"),
        ({"stress": ss.Sample([1, 2], event=[0, 0])}, "no failures"),
        ({"stress": ss.Sample.intervals([0, 200], [200, np.inf], counts=[38, 12])}, "cannot rank"),
        ({"stress": None}, "Give one sample"),
        ({"families": ["weibul"]}, "Did you mean 'weibull'"),
        ({"families": []}, "at least one"),
        ({"shared": ["shap"]}, "Did you mean 'shape'"),
        ({"level": 95}, "level"),
        ({"bayesian": True, "draws": 0}, "draws"),
    ],
)
def test_what_is_wrong_for_every_family_raises(jute, arguments, message):
    with pytest.raises(ss.DataError, match=message):
        ss.compare(**jute | arguments)


def test_constraints_go_to_the_families_that_have_them(jute):
    pair = {"strength": "weibull", "stress": "normal"}
    table = ss.compare(**jute, families=["weibull", "normal", pair], shared=["sigma"], fixed={"shape": 1})
    exponential = sum(stats.expon.logpdf(x, scale=x.mean()).sum() for x in jute.values())
    assert table.loglik["weibull"] == pytest.approx(exponential)
    parameters = (table.aic / 2 + table.loglik).round().to_dict()
    assert parameters == {"weibull": 2, "normal": 3, "weibull/normal": 3}
    assert any("no sigma" in note and "weibull/normal" in note for note in table.notes)


def test_a_known_load(jute):
    x = jute["strength"]
    table = ss.compare(strength=x, stress=100.0, families=["normal"])
    assert table.failure_probability["normal"] == pytest.approx(stats.norm.cdf(100, x.mean(), x.std()))


def test_r_never_prints_as_one_and_notes_survive_ordinary_use(apart):
    table = ss.compare(**apart, families=["normal", "gumbel", "lognormal"])
    assert "1 - 1.915e-23" in repr(table)
    assert "1 - 1.915e-23" in table._repr_html_()
    assert "1 - 1.915e-23" in repr(table[["reliability"]])
    assert "disagree on the failure probability" in table.notes[0]
    for same in (table.sort_values("bic").head(2), table.copy(), pickle.loads(pickle.dumps(table))):
        assert same.notes == table.notes


def test_loo_and_the_averaged_posterior(jute):
    table = ss.compare(
        **jute, families=["exponential", "weibull"], priors="flat", bayesian=True, draws=500, chains=2, seed=1
    )
    # Under a flat prior on the rate, each left-out exponential value has a Lomax predictive law.
    exact = sum(stats.lomax.logpdf(x, len(x), scale=x.sum() - x).sum() for x in jute.values())
    assert table.elpd_loo["exponential"] == pytest.approx(exact, abs=0.3)
    assert table.stacking_weight.sum() == pytest.approx(1)
    assert table.stacking_weight["weibull"] > 0.9
    average = table.sort_index().head(1).posterior
    assert len(average.reliability) == 1000
    assert average.mean == pytest.approx(0.569, abs=0.02)
    assert average.failure_high == pytest.approx(1 - average.low)
    assert "Model-averaged posterior" in repr(table)


def test_an_outlier_gets_a_pareto_warning(jute):
    table = ss.compare(
        np.append(jute["strength"], 2e4), ["normal"], bayesian=True, draws=500, chains=2, seed=1
    )
    assert table.pareto_k["normal"] > 0.7
    assert any("Pareto k" in note for note in table.notes)
    assert table.posterior is None


def test_each_row_has_a_one_sided_bound(jute):
    x = jute["strength"]

    def limit(values, p):
        root = np.sqrt(len(values))
        factor = stats.nct.ppf(0.9, len(values) - 1, -stats.norm.ppf(p) * root) / root
        return values.mean() - factor * values.std(ddof=1)

    table = ss.compare(x, ["normal", "lognormal"], quantile=0.2, level=0.9)
    assert table["quantile"]["normal"] == pytest.approx(stats.norm.ppf(0.2, x.mean(), x.std()))
    assert table.bound["normal"] == pytest.approx(limit(x, 0.2))
    assert table.bound["lognormal"] == pytest.approx(np.exp(limit(np.log(x), 0.2)))
    against = ss.compare(strength=x, stress=limit(x, 0.2), families=["normal"], level=0.9)
    assert against.loc["normal", ["bound", "failure_bound"]].tolist() == pytest.approx([0.8, 0.2])
