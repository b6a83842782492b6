"""A study's figures against exact theory, each within four of its own Monte Carlo errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.studies.grid import scenarios_of
from bayes_ss.studies.simulate import draw
from bayes_ss.studies.study import brief

EXPONENTIAL = {"family": "exponential", "strength": {"lam": 1}, "stress": {"lam": 19}, "n": (20, 5)}
WEIBULL = {"family": "weibull", "strength": {"shape": 3, "scale": 2}, "stress": {"shape": 2, "scale": 1}}


def run(**settings):
    return ss.study(**{"seed": 1, "workers": 1, **settings})


def agrees(row, column, expected):
    assert abs(row[column] - expected) < 4 * row[f"{column}_se"], (column, row[column], expected)


def samples(**settings):
    (scenario,) = scenarios_of(settings)
    return draw(scenario, 1, 0)


def test_every_statistic_and_its_error_match_the_f_law_of_exponential_samples():
    replicates = 20_000
    table = run(**EXPONENTIAL, methods=["wald", "exact"], estimators=["umvue"], replicates=replicates)
    wald, exact, umvue = (row for _, row in table.iterrows())
    odds = 19 * stats.f(40, 10).ppf((np.arange(200_000) + 0.5) / 200_000)
    estimate = odds / (1 + odds)
    half = stats.norm.ppf(0.975) * estimate * (1 - estimate) * np.sqrt(1 / 20 + 1 / 5)
    low, high = np.maximum(estimate - half, 0), np.minimum(estimate + half, 1)
    expected = {
        "mean": estimate,
        "bias": estimate - 0.95,
        "mse": (estimate - 0.95) ** 2,
        "coverage": (low <= 0.95) & (high >= 0.95),
        "low_too_high": low > 0.95,
        "length": high - low,
        "mean_low": low,
        "mean_high": high,
    }
    assert wald["true"] == pytest.approx(0.95)
    for column, values in expected.items():
        agrees(wald, column, values.mean())
        assert wald[f"{column}_se"] == pytest.approx(values.std() / np.sqrt(replicates), rel=0.2)
    agrees(exact, "low_too_high", 0.025)
    agrees(exact, "high_too_low", 0.025)
    agrees(umvue, "bias", 0)
    assert list(table["method"]) == ["wald", "exact", "umvue"]
    assert np.isnan(umvue["coverage"])
    assert not table["failed"].any()


@pytest.mark.parametrize("scheme", [{"n": 20, "failures": 8}, {"removed": [2, 0, 0, 5, 0, 0, 0, 5]}])
def test_one_censored_sample_has_the_bias_of_an_inverse_gamma(scheme):
    table = run(
        family="exponential",
        params={"lam": 3},
        **scheme,
        methods=["exact"],
        estimators=["umvue"],
        replicates=4000,
    )
    mle, umvue = (row for _, row in table.iterrows())
    assert (mle["of"], mle["n"], mle["true_lam"]) == ("lam", 20, 3)
    agrees(mle, "bias", 3 / 7)
    agrees(mle, "coverage", 0.95)
    agrees(umvue, "bias", 0)
    agrees(umvue, "mse", 9 / 6)


def test_the_umvue_of_a_scale_with_a_known_shape_is_unbiased():
    table = run(
        family="weibull",
        params={"shape": 2, "scale": 5},
        fixed=["shape"],
        n=3,
        estimators=["mle", "umvue"],
        replicates=8000,
    )
    agrees(table.iloc[0], "mean", 5 * special.gamma(3.5) / special.gamma(3) / np.sqrt(3))
    agrees(table.iloc[1], "mean", 5)


def test_the_power_cell_has_its_known_error_length_and_coverage():
    law = {"alpha": 2, "theta": 2}
    table = run(
        family="power", strength=law, stress=law, shared=["theta"], n=30, methods=["wald"], replicates=4000
    )
    agrees(table.iloc[0], "mse", 0.0042)
    agrees(table.iloc[0], "coverage", 0.934)
    assert table["length"][0] == pytest.approx(0.249, abs=0.001)


def test_a_study_gives_what_fitting_its_samples_one_by_one_gives():
    settings = {
        "family": {"strength": "weibull", "stress": "lognormal"},
        "strength": {"shape": 3, "scale": 2},
        "stress": {"mu": 0, "sigma": 0.5},
        "n": (4, 9),
        "censored": 0.55,
        "censoring": ("type1", "random"),
        "priors": {"shape": "LogNormal(1, 0.5)"},
        "replicates": 16,
    }
    drawn, fits, modes = samples(**settings), [], []
    for i in range(16):
        try:
            model = ss.StressStrength(
                **{side: stack.sample(i) for side, stack in drawn.items()},
                family=settings["family"],
                priors=settings["priors"],
            )
            fits.append(model.fit())
        except ss.DataError:
            continue
        modes.append(model.map().reliability)
    table = run(**settings, methods=["profile"], estimators=["map"], level=0.9, side="lower")
    profile, mode = (row for _, row in table.iterrows())
    lows = [fit.interval("profile", 0.9, "lower").low for fit in fits]
    assert profile["failed"] == 16 - len(fits) > 0
    assert profile["mean"] == pytest.approx(np.mean([fit.reliability for fit in fits]), rel=1e-6)
    assert profile["mean_low"] == pytest.approx(np.mean(lows), rel=1e-4)
    assert profile["mean_high"] == pytest.approx(1)
    assert mode["mean"] == pytest.approx(np.mean(modes), rel=1e-6)


def test_bayesian_rows_match_the_gamma_posterior():
    settings = {"family": "exponential", "params": {"lam": 2}, "n": 6, "replicates": 6}
    rate = 3 + samples(**settings)["sample"].lower.sum(axis=1)
    table = run(**settings, priors={"lam": "Gamma(2, 3)"}, methods=["credible"], estimators=["map"])
    credible, mode = (row for _, row in table.iterrows())
    posterior = stats.gamma(8, scale=1 / rate)
    assert mode["mean"] == pytest.approx(np.mean(7 / rate), rel=1e-6)
    assert (credible["estimator"], credible["failed"]) == ("posterior-mean", 0)
    # Four Monte Carlo errors of six runs of about 400 effective draws.
    assert credible["mean"] == pytest.approx(posterior.mean().mean(), rel=0.03)
    assert credible["mean_low"] == pytest.approx(posterior.ppf(0.025).mean(), rel=0.1)
    assert credible["mean_high"] == pytest.approx(posterior.ppf(0.975).mean(), rel=0.07)


def test_failed_fits_are_counted_with_their_reason():
    table = run(family="exponential", params={"lam": 1}, n=4, time=0.25, methods=["logit"], replicates=3000)
    row = table.iloc[0]
    agrees(row, "failed", 3000 * np.exp(-1))
    assert row["reason"] == f"sample: no failures ({row['failed']})"
    assert row["failed_fits"] == row["failed"]
    assert row["coverage_all"] == pytest.approx(row["coverage"] * (1 - row["failed"] / 3000))
    assert row["coverage"] + row["low_too_high"] + row["high_too_low"] == pytest.approx(1)


def test_a_block_with_nothing_to_fit_is_all_failures():
    row = run(family="exponential", params={"lam": 1}, n=2, time=1e-12, replicates=5).iloc[0]
    assert (row["failed"], row["coverage_all"]) == (5, 0)
    assert np.isnan(row["coverage"])


def test_a_method_that_does_not_apply_says_why():
    table = run(**WEIBULL, n=10, methods=["exact"], estimators=["umvue"], replicates=20)
    assert list(table["failed"]) == [20, 20]
    assert list(table["failed_fits"]) == [0, 20]
    assert table["reason"].str.contains("strength_shape to be known").all()


@pytest.mark.parametrize("stress", [{"stress": 1e-20}, {"stress": {"lam": 1e20}, "known": "stress"}])
def test_misses_are_seen_where_r_rounds_to_one(stress):
    table = run(**EXPONENTIAL | stress, methods=["exact"], level=0.9, side="lower", replicates=3000)
    agrees(table.iloc[0], "low_too_high", 0.1)
    agrees(table.iloc[0], "bias", -1e-20 / 19)
    assert "n_stress" not in table


def test_a_studentised_bootstrap_of_a_pivot_is_exact():
    table = run(**EXPONENTIAL, methods=["boot-t"], level=0.6, resamples=49, replicates=300)
    agrees(table.iloc[0], "low_too_high", 0.2)
    agrees(table.iloc[0], "high_too_low", 0.2)


@pytest.mark.parametrize("censoring", ["type1", "type2", "random"])
def test_the_share_censored_is_the_one_asked_for(censoring):
    for stack in samples(**WEIBULL, n=20, censored=0.4, censoring=censoring, methods=["wald"]).values():
        share = (np.isinf(stack.upper) * stack.counts).sum() / (20 * stack.size)
        assert share == pytest.approx(0.4, abs=4 * np.sqrt(0.24 / (20 * stack.size)))


def test_lists_cross_and_scenarios_override():
    table = run(
        family="weibull",
        strength={"scale": [2, 3]},
        stress={"shape": 2, "scale": 1},
        shared=["shape"],
        n=[10, (12, 6)],
        failures=5,
        estimators=["mle"],
        of=["R", "shape"],
        replicates=4,
        scenarios=[{}, {"name": "late", "n": 8, "time": 9.0, "strength": {"scale": 4}}],
    )
    reliability = table[table["of"] == "R"]
    assert list(reliability["scenario"]) == ["1", "2", "3", "4", "late"]
    assert list(reliability["n_stress"]) == [10, 6, 10, 6, 8]
    assert list(reliability["true"]) == pytest.approx([4 / 5, 4 / 5, 9 / 10, 9 / 10, 16 / 17])
    assert list(reliability["censoring"])[3:] == ["Type II, 5 failures", "Type I, stopped at 9"]
    assert {"strength_scale", "of"} <= set(brief(table))
    assert not {"family", "coverage"} & set(brief(table))


def test_a_scenario_does_not_depend_on_its_neighbours_or_methods():
    alone = run(**EXPONENTIAL, methods=["wald"], replicates=600).iloc[0]
    among = run(**EXPONENTIAL | {"n": [7, (20, 5)]}, methods=["profile", "wald"], replicates=600).iloc[-1]
    figures = ["bias", "mse", "coverage", "length"]
    assert list(among[figures]) == pytest.approx(list(alone[figures]), rel=1e-9)
    assert run(**EXPONENTIAL, methods=["wald"], replicates=600, seed=2)["bias"][0] != alone["bias"]


def test_blocks_of_any_size_hold_the_same_replicates_once_each():
    def firsts(method):
        (scenario,) = scenarios_of({**EXPONENTIAL, "time": 99, "methods": [method], "replicates": 9000})
        starts = range(0, 9000, scenario.block)
        return np.concatenate([draw(scenario, 1, start)["stress"].lower[:, 0] for start in starts])

    assert len(np.unique(firsts("wald"))) == 9000
    np.testing.assert_array_equal(firsts("wald"), firsts("profile"))


def test_a_study_without_a_seed_tells_the_one_it_used():
    first = run(**EXPONENTIAL, replicates=10, seed=None)
    pd.testing.assert_frame_equal(first, run(**EXPONENTIAL, replicates=10, seed=first.attrs["seed"]))
