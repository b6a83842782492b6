"""No verdict goes against the specimens that broke, and the tail model's result is saved and reported."""

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

QUICK = {"posterior": False, "goodness_of_fit": False, "methods": ["default"], "seed": 1}
SOUND = stats.norm(100, 3).ppf((np.arange(2513) + 0.5) / 2513)


def analysed(strength, stress, target, family="normal", **more):
    model = ss.StressStrength(strength=strength, stress=stress, family=family, **more)
    return ss.analyze(model, target=target, **QUICK)


def text_of(result):
    return " ".join(str(result).split())


@pytest.fixture(scope="module")
def ceramic():
    return ss.datasets.load("ceramic").query("batch == 1").strength


@pytest.mark.parametrize("family", ["standard", "weibull"])
def test_a_shown_target_mentions_the_specimen_that_broke_below_the_load(ceramic, family):
    result = analysed(ceramic, 400, 0.999, family)
    assert (result.target["shown"], result.target["broken"]) == (True, 1)
    assert "confidence. But 1 of the 240 specimens broke at or below the load." in text_of(result)
    assert result.target["broken_at_allowable"] == (ceramic <= result.target["allowable_load"]).sum()


@pytest.mark.parametrize("weak", [9, 10, 11])
def test_counts_that_reject_the_target_contradict_the_family(weak):
    result, n = analysed(np.r_[SOUND, np.linspace(80, 84, weak)], 85, 0.998), len(SOUND) + weak
    rejected = stats.binomtest(weak, n, 0.002, "greater").pvalue < 0.05
    assert rejected == (weak > 9)
    assert result.bound.low > 0.998
    assert (result.target["shown"], result.target["contradicted"]) == (not rejected, rejected)
    assert ("the family is contradicted" in text_of(result)) == rejected
    assert (result.target["allowable"] >= 1) != rejected
    assert result.target["broken_at_allowable"] == 9


def test_a_system_with_components_to_spare_is_not_rejected_for_a_weak_few():
    strength = np.r_[SOUND, np.linspace(80, 84, 11)]
    assert analysed(strength, 85, 0.998, system=(2, 3)).target["shown"]
    assert analysed(strength, 85, 0.996, system=(3, 3)).target["contradicted"]


def test_measured_stresses_can_contradict_the_family_too():
    result = analysed(np.r_[SOUND, np.linspace(70, 74, 11)], np.linspace(75, 78, 40), 0.9999)
    assert result.bound.low > 0.9999
    assert result.target["contradicted"]
    assert "11 of the 2,524 specimens broke at or below the largest measured stress" in text_of(result)


def test_a_known_law_of_stress_can_contradict_the_family_too():
    result = analysed(np.r_[SOUND, np.linspace(70, 74, 11)], ss.law("normal", mu=76, sigma=1), 0.9999)
    assert result.target["contradicted"]
    assert "11 of the 2,524 specimens broke at or below the median stress" in text_of(result)


def test_only_outliers_in_the_tail_that_matters_are_pointed_out(ceramic):
    def flagged(result):
        return [x.facts["values"] for x in result.notes if getattr(x, "kind", "") == "tail-outlier"]

    assert flagged(analysed(np.r_[SOUND[::50], 80], 70, 0.9)) == [(80.0,)]
    assert flagged(analysed(np.r_[SOUND[::50], 120], 70, 0.9)) == []
    assert flagged(analysed(ceramic, 400, 0.9, None)) == [(ceramic.min(),)]


def test_the_tail_models_result_says_what_it_rests_on_and_is_saved_with_its_prior(ceramic, tmp_path):
    result = analysed(ceramic, 400, 0.98, None, priors={"lower_bend": "Normal(0.2, 0.1)"})
    assert {"tail-model", "bend-sensitivity", "naming-gain"} <= {x.kind for x in result.assumptions}
    assert not result.warnings
    result.save(tmp_path / "saved.nc")
    again = ss.load(tmp_path / "saved.nc")
    assert again.to_dict() == result.to_dict()
    assert again.model["tail"]["strength"]["priors"]["lower_bend"] == "Normal(0.2, 0.1)"
    page = ss.report(again, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "its fan widens" in page


def test_the_fan_passes_through_the_bound_at_the_load(ceramic):
    fit = ss.StressStrength(strength=ceramic, stress=400).fit()
    (ax,) = ss.plots.fan(fit).axes
    x, y = ax.collections[0].get_paths()[0].vertices.T
    near = np.abs(x - 400) == np.abs(x - 400).min()
    assert y[near].max() == pytest.approx(fit.interval(side="lower").failure_high, rel=0.05)
    with pytest.raises(ss.DataError, match="family left unknown"):
        ss.plots.fan(ss.Lifetime(ceramic, "weibull").fit())
