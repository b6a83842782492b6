import io
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_ss as ss

QUICK = "--no-posterior --method wald --json"


def normal_law(values):
    return stats.norm(np.mean(values), np.std(values))


def normal_reliability(strength, stress):
    return stats.norm.cdf((np.mean(strength) - np.mean(stress)) / np.hypot(np.std(strength), np.std(stress)))


def test_jute_gives_the_published_figures_with_a_posterior(cli, jute):
    outcome = cli("analyze jute --seed 1 --json")
    found = outcome.json
    assert found["reliability"] == pytest.approx(0.565576, abs=1e-6)
    assert found["failure_probability"] == pytest.approx(0.434424, abs=1e-6)
    assert found["parameters"]["theta"] == pytest.approx(823.03)
    assert list(found["intervals"]) == [found["recommended"], "wald", "logit", "boot-p"]
    wald = found["intervals"]["wald"]
    assert (wald["low"], wald["high"]) == pytest.approx((0.4412, 0.6899), abs=1e-4)
    assert found["bound"]["side"] == "lower"
    assert found["intervals"][found["recommended"]]["low"] < found["bound"]["low"] < found["reliability"]
    posterior = found["posterior"]
    assert [posterior[key] for key in ("low", "mean", "high")] == pytest.approx(
        [0.44, 0.565, 0.685], abs=0.02
    )
    assert posterior["ess"] > 1000 and posterior["r_hat"] <= 1.01 and posterior["divergences"] == 0
    wins = stats.mannwhitneyu(jute["strength"], jute["stress"]).statistic
    assert found["nonparametric"]["reliability"] == pytest.approx(wins / 900)
    assert "Sampling the posterior" in outcome.err


def test_the_summary_leads_with_the_bound(cli):
    bound = cli("analyze jute --no-posterior --seed 1 --json").json["bound"]["low"]
    text = cli("analyze jute --no-posterior --seed 1").text
    parts = [f"With 95% confidence, R is at least {bound:.4f}", "R = 0.5656, failure probability 0.4344"]
    parts += [
        "Before you quote this ! theta",
        "(recommended)",
        "wald (comparison only) 0.5656 0.4412 to 0.6899",
    ]
    parts += ["nonparametric", "theta 823.03", "jute.csv", "30 rows read, 0 censored, 0 skipped", "Seed 1"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)


def test_aids_leaves_out_its_zero_openly(cli):
    found = cli(f"analyze aids {QUICK}").json
    assert (found["reliability"], found["loglik"]) == pytest.approx((0.305866, -1229.258639), abs=2e-6)
    assert (found["data"]["stress"]["read"], found["data"]["stress"]["skipped"]) == (257, 1)
    assert "line 162" in found["data"]["stress"]["account"]
    assert "0 skipped" in found["data"]["strength"]["account"]


def test_aids_with_its_truncation_is_refused(cli):
    assert "do not determine R" in cli("analyze aids --family weibull --truncated-above window").refusal


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("power_example", 0.454882),
        ("gompertz_example", 0.593342),
        ("gompertz_example --fixed strength_c=0.5 stress_c=1", 0.5993716),
        ("jute --family weibull", 0.569218),
        ("jute --strength 15 --stress 5", 1 - 0.565576),
    ],
)
def test_bundled_models_and_options_that_override_them(cli, line, expected):
    assert cli(f"analyze {line} {QUICK} --resamples 50").json["reliability"] == pytest.approx(
        expected, abs=1e-6
    )


def test_constraints_that_are_set_aside_are_noted(cli):
    assert any("set aside" in note for note in cli(f"analyze jute --family weibull {QUICK}").json["notes"])


@pytest.mark.parametrize(
    "source",
    ["wide.csv", "-", "book.xlsx", "a.txt b.txt", "long.csv --value x --group g --strength s --stress t"],
)
def test_every_layout_gives_the_same_answer(cli, sides, monkeypatch, source):
    strength, stress = sides
    pd.read_csv("wide.csv").to_excel("book.xlsx", index=False)
    pd.DataFrame({"x": strength + stress, "g": ["s"] * 8 + ["t"] * 6}).to_csv("long.csv", index=False)
    np.savetxt("a.txt", strength)
    np.savetxt("b.txt", stress)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("wide.csv").read_bytes())))
    found = cli(f"analyze {source} --family normal {QUICK}").json
    assert found["reliability"] == pytest.approx(normal_reliability(*sides))


@pytest.mark.parametrize("option", ["--load 400", "--stress 400"])
def test_a_fixed_load_even_if_a_cell_holds_that_number(cli, sides, option):
    found = cli(f"analyze wide.csv --strength strength {option} --family normal {QUICK}").json
    assert found["failure_probability"] == pytest.approx(normal_law(sides[0]).cdf(400))


def test_a_column_named_by_a_number_is_no_load(cli, sides):
    Path("named.csv").write_text(Path("wide.csv").read_text().replace("stress", "15"))
    found = cli(f"analyze named.csv --stress 15 --family normal {QUICK}").json
    assert found["reliability"] == pytest.approx(normal_reliability(*sides))


def test_known_laws_on_either_side(cli, sides):
    law = "'normal(mu=450, sigma=20)'"
    stressed = cli(f"analyze wide.csv --value strength --stress-law {law} --family normal {QUICK}").json
    assert stressed["reliability"] == pytest.approx(normal_reliability(sides[0], [430, 470]))
    strong = cli(f"analyze wide.csv --stress stress --strength-law {law} --family normal {QUICK}").json
    assert strong["reliability"] == pytest.approx(normal_reliability([430, 470], sides[1]))


def test_a_load_against_one_group_of_a_model_file(cli, jute):
    found = cli(f"analyze jute --load 100 --family normal {QUICK}").json
    assert found["reliability"] == pytest.approx(normal_law(jute["strength"]).sf(100))


def test_a_system(cli, sides):
    outcome = cli("analyze wide.csv --value strength --load 450 --family normal --system 2,3 --no-posterior")
    expected = stats.binom.sf(1, 3, normal_law(sides[0]).sf(450))
    assert f"R = {expected:.4f}" in outcome.text and "at least 2 of 3 components" in outcome.text


@pytest.mark.parametrize("family", ["normal/lognormal", "strength=normal,stress=lognormal"])
def test_mixed_families(cli, sides, family):
    found = cli(f"analyze wide.csv --family {family} {QUICK}").json
    logs = np.log(sides[1])
    stress = stats.lognorm(logs.std(), scale=np.exp(logs.mean()))
    assert found["reliability"] == pytest.approx(stress.expect(normal_law(sides[0]).sf), rel=1e-6)


def test_pairs_are_matched_by_line_or_by_name(cli):
    rng = np.random.default_rng(1)
    x, y = rng.exponential([[2.0], [1.0]], (2, 25)).round(3)
    expected = ss.Paired(strength=x[1:], stress=y[1:]).fit().loglik
    pd.DataFrame({"strength": x, "stress": [np.nan, *y[1:]]}).to_csv("pairs.csv", index=False)
    long = pd.DataFrame({"id": [*range(25), *range(1, 25)], "g": ["strength"] * 25 + ["stress"] * 24})
    long.assign(x=[*x, *y[1:]]).sample(frac=1, random_state=rng).to_csv("long.csv", index=False)
    for source in ("pairs.csv --paired", "long.csv --value x --group g --pair id"):
        found = cli(f"analyze {source} --family exponential {QUICK} --resamples 50").json
        assert found["loglik"] == pytest.approx(expected)
        assert found["data"]["strength"]["skipped_because"] == {"no partner": 1}
    assert "same side of one pair" in cli("analyze long.csv --value x --group g --pair g").refusal


def test_the_recorded_command_repeats_a_run_that_had_no_seed(cli):
    first = cli("analyze wide.csv --family normal --method boot-p --draws 50 --chains 2 --json").json
    assert cli(shlex.join(shlex.split(first["command"])[1:])).json == first
    assert not first["posterior"]["converged"]
    assert any(note.startswith("Posterior:") for note in first["warnings"])


def test_a_method_that_does_not_apply_is_a_note_unless_named(cli):
    line = "analyze wide.csv --family normal --no-posterior --level 0.9999 --resamples 100 --json"
    found = cli(line).json
    assert "boot-p" not in found["intervals"] and "wald" in found["intervals"]
    assert any("resamples" in note for note in found["notes"])
    assert "rstar interval does not apply" in cli("analyze jute --method rstar").refusal


def test_a_model_far_from_the_ranks_is_doubted(cli):
    pd.DataFrame({"strength": np.arange(120, 160), "stress": np.arange(100, 140)}).to_csv(
        "x.csv", index=False
    )
    found = cli(f"analyze x.csv --family exponential {QUICK}").json
    assert any("outside the 99% nonparametric interval" in note for note in found["warnings"])


def test_slow_parts_of_a_large_analysis_wait_to_be_asked_for(cli, monkeypatch):
    monkeypatch.setattr("bayes_ss.workflow.work.MANY_ROWS", 10)
    found = cli("analyze wide.csv --family normal --json").json
    assert found["posterior"] is None and "boot-p" not in found["intervals"]
    assert any("--posterior" in note for note in found["notes"])


def test_a_reliability_near_one_keeps_its_digits(cli, sides):
    text = cli("analyze wide.csv --value strength --load 200 --family normal --no-posterior").text
    assert f"failure probability {normal_law(sides[0]).cdf(200):.1e}," in text and "1.0000" not in text
    assert (
        text.startswith("With 95% confidence, the failure probability is at most") and "to 1 - " not in text
    )


def test_a_users_own_family(cli, sides):
    Path("mine.py").write_text(
        "import bayes_ss as ss\n"
        "ss.define_family('cli_own', params={'rate': 'positive'}, logsf=lambda x, rate: -rate * x)\n"
    )
    found = cli(f"analyze wide.csv --families-from mine.py --family cli_own {QUICK}").json
    assert found["reliability"] == pytest.approx(np.mean(sides[0]) / (np.mean(sides[0]) + np.mean(sides[1])))
    Path("mine.py").write_text("x = 1\ny = z\n")
    assert "mine.py, line 2: NameError" in cli("analyze wide.csv --families-from mine.py").refusal
