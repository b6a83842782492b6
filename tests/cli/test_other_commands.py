import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

STUDY = """
name = "=a_b"
family = "exponential"
strength = { lam = 1 }
stress = { lam = 3 }
n = 10
methods = ["exact"]
replicates = 400
seed = 1
"""


def test_compare_ranks_families_and_includes_a_model_files_own(cli):
    rows = cli("compare jute --method wald --json").json["families"]
    assert (rows["weibull"]["loglik"], rows["weibull"]["reliability"]) == pytest.approx(
        (-401.38747, 0.569218)
    )
    assert "power" in rows
    assert [row["aic"] for row in rows.values()] == sorted(row["aic"] for row in rows.values())


def test_compare_tells_one_sample_from_two(cli):
    assert "with R = " in cli("compare wide.csv --family normal,weibull").text
    one = cli("compare wide.csv --value stress --family normal weibull --json").json
    assert list(one["data"]) == ["sample"] and one["families"]["normal"]["reliability"] is None


def test_a_family_that_fails_keeps_its_row(cli):
    Path("x.csv").write_text("x\n-1\n2\n3\n5\n")
    text = cli("compare x.csv --family weibull normal").text
    assert "only family fitted is normal" in text and "needs positive values" in text and "line 2" in text


def test_compare_with_posteriors(cli):
    found = cli("compare wide.csv --family normal,lognormal --bayesian --draws 100 --chains 2 --json").json
    assert sum(row["stacking_weight"] for row in found["families"].values()) == pytest.approx(1)
    assert found["posterior"]["low"] < found["posterior"]["mean"] < found["posterior"]["high"]


def test_fit_gives_the_b10_life_with_its_exact_bound(cli, sides):
    found = cli("fit wide.csv --value stress --family exponential --resamples 200 --seed 1 --json").json
    total, hazard = sum(sides[1]), -np.log(0.9)
    assert (found["of"], found["estimate"]) == ("B10", pytest.approx(hazard * total / 6))
    assert found["bound"]["low"] == pytest.approx(hazard * 2 * total / stats.chi2.ppf(0.95, 12))
    assert found["bound"]["high"] is None
    distance = stats.kstest(sides[1], stats.expon(scale=total / 6).cdf).statistic
    assert found["goodness_of_fit"]["sample"]["ks"] == pytest.approx(distance)
    assert any("rejects this family" in note for note in found["warnings"])


def test_fit_tribolium(cli):
    found = cli("fit tribolium --no-goodness-of-fit --json").json
    assert (found["loglik"], found["parameters"]["eta"]) == pytest.approx((-3587.249109, 0))
    grouped = cli("fit tribolium --lower lower --upper upper --family lognormal --resamples 50").text
    assert "observed expected" in grouped and "120 to 140 140" in grouped


def test_fit_one_group_of_a_model_of_two(cli, jute):
    assert "--where gauge_mm=LABEL" in cli("fit jute").refusal
    found = cli("fit jute --where gauge_mm=5 --family weibull --no-goodness-of-fit --json").json
    assert found["parameters"] == pytest.approx({"shape": 2.228173, "scale": 436.0363}, rel=1e-6)


def test_fit_epoxy(cli):
    found = cli("fit epoxy --method wald --no-goodness-of-fit --json").json
    assert found["aic"] - 2 * 342.057017 == pytest.approx(172.297, abs=1e-3)
    assert found["parameters"]["voltage_kv"] == pytest.approx(-0.240026, abs=1e-6)


def test_a_regression_at_given_covariates(cli):
    line = "fit epoxy --family weibull --at voltage_kv=50 --no-goodness-of-fit --json"
    law = stats.weibull_min(1 / 0.84537, scale=np.exp(22.0313 - 0.27459 * 50))
    life, loaded = cli(line).json, cli(f"{line} --load 100").json
    assert life["estimate"] == pytest.approx(law.ppf(0.1), rel=1e-3)
    assert loaded["failure_probability"] == pytest.approx(law.cdf(100), rel=1e-3)
    assert any("extrapolation" in note for note in loaded["warnings"])
    z = life["parameters"]["voltage_kv"] / life["standard_errors"]["voltage_kv"]
    assert life["pvalues"]["voltage_kv"] == pytest.approx(2 * stats.norm.cdf(z))


def test_a_regression_on_labels(cli):
    Path("x.csv").write_text("life,batch\n1,A\n3,A\n5,A\n10,B\n30,b\n50,B\n")
    line = "fit x.csv --formula 'life ~ batch' --family exponential --no-goodness-of-fit"
    assert cli(f"{line} --at batch=b --json").json["estimate"] == pytest.approx(-30 * np.log(0.9))
    Path("x.csv").write_text("life,batch\n1,A\n3,A\n\n-5,A\n10,B\n30,B\n")
    assert "line 5" in cli(line).refusal


def test_study_prints_and_writes_its_table(cli):
    Path("s.toml").write_text(STUDY)
    line = "study s.toml --workers 1 --out blocks"
    (row,) = cli(f"{line} --json --table t.csv --table t.tex").json["rows"]
    assert row["true"] == pytest.approx(0.75)
    assert row["coverage"] == pytest.approx(0.95, abs=0.04)
    assert pd.read_csv("t.csv")["coverage"].item() == row["coverage"]
    assert Path("t.tex").read_text().startswith(r"\begin{tabular}")
    assert pd.read_csv(io.StringIO(cli(f"{line} --format csv").out))["scenario"].item() == "'=a_b"
    assert "| exact " in cli(f"{line} --format markdown").out
    assert "exact 0.75 " in cli(line).text
    assert "blocks" in cli(f"{line} --seed 2").refusal


def test_a_malformed_study_names_the_key(cli):
    Path("s.toml").write_text(STUDY.replace("replicates", "replicate"))
    assert "Did you mean 'replicates'" in cli("study s.toml").refusal


def test_plan_agrees_with_the_exponential_power_formula(cli):
    laws = "--strength 'exponential(lam=0.005)' --stress 1 --reliability 0.99"
    found = cli(f"plan {laws} --sizes 5,20 --seed 1 --workers 1 --json --plot curve.png").json
    for point in found["curve"]:
        freedom = 2 * point["n"]
        chance = stats.chi2.sf(stats.chi2.ppf(0.95, freedom) * 0.005 / -np.log(0.99), freedom)
        assert point["chance"] == pytest.approx(chance, abs=4 * point["chance_se"])
    assert found["n"] == 20
    assert Path("curve.png").read_bytes().startswith(b"\x89PNG")


def test_plan_from_a_pilot_says_when_no_size_will_do(cli):
    text = cli("plan wide.csv --family exponential --sizes 5 --replicates 100 --workers 1").text
    assert "No number of specimens" in text and "8 rows read" in text
