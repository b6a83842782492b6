"""A regression on the command line takes what the other models take."""

import json
import shlex

import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.cli.main import main

TAPE, HOT = ss.datasets.load("tape_temperatures"), {"temperature_f": 200}
FORMULA = "strength_mpa ~ temperature_f"
FIT = f"fit tape.csv --formula '{FORMULA}' --at temperature_f=200 --no-goodness-of-fit --seed 1"
LOADS = np.random.default_rng(1).normal(60, 5, 15).round(1)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TAPE.to_csv("tape.csv", index=False)
    (tmp_path / "loads.csv").write_text("load (ksi)\n" + "\n".join(map(str, LOADS)))

    def run(line):
        assert main([*shlex.split(line), "--json"]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run


def test_one_command_bounds_the_hot_condition_with_batches_and_no_family(run):
    printed = run(f"{FIT} --batch batch --save tape.nc")
    expected = ss.Regression(FORMULA, TAPE, batch="batch").fit().quantile_interval(0.1, side="lower", at=HOT)
    assert printed["bound"]["low"] == pytest.approx(expected.low) and len(printed["candidates"]) == 7
    assert printed["batches"]["sample"]["count"] == 3


def test_measured_stresses_are_converted_carried_saved_and_reported(run, tmp_path):
    line = FIT.replace("tape.csv", "tape.csv loads.csv")
    printed = run(
        f"{line} --unit MPa --family weibull --spread '~ temperature_f' --loads 50 --stress-limit '90 ksi' "
        "--target 0.99 --save r.nc"
    )
    fit = ss.Regression(FORMULA, TAPE, "weibull", spread="~ temperature_f").fit()
    asked = {"at": HOT, "stress": LOADS * 6.894757, "loads": 50, "stress_limit": 90 * 6.894757}
    assert printed["bound"]["failure_high"] == pytest.approx(
        fit.interval(side="lower", **asked).failure_high, rel=1e-3
    )
    assert printed["target"]["allowable"] == pytest.approx(fit.allowable(0.99, **asked), rel=1e-3)
    saved = ss.load("r.nc")
    assert saved.samples["stress"].n == 15 and saved.model["spread"] == "~ temperature_f"
    assert "does not rebuild" not in ss.report(saved, tmp_path / "r.html").read_text(encoding="utf-8")


def test_two_settings_an_earlier_test_and_a_prior_at_the_covariates_asked_about(run):
    earlier = TAPE.assign(strength_mpa=TAPE.strength_mpa + 5)
    earlier.to_csv("earlier.csv", index=False)
    more = "--history earlier.csv --history-weight 0.5 --prior 'B10=between(600, 900)' --draws 200 --chains 2"
    printed = run(f"{FIT} --family normal --stress-at temperature_f=75 {more}")
    bound = (
        ss.Regression(FORMULA, TAPE, "normal")
        .fit()
        .interval(side="lower", at=HOT, stress_at={"temperature_f": 75})
    )
    assert printed["bound"]["low"] == pytest.approx(bound.low) and printed["bound"]["method"] == "exact"
    assert printed["posterior"]["given"] == ["B10[temperature_f=200]"]
    assert printed["data"]["earlier sample"]["units"] == 45


@pytest.mark.parametrize("family", ["", "--family weibull"])
@pytest.mark.parametrize(
    "rows", ["512 498 530 505 487 521 509 494", "512 498 470 505", ">500 >500 >500 >500 >500"]
)
def test_a_formula_with_no_covariates_says_what_analyze_does(run, tmp_path, family, rows):
    (tmp_path / "y.csv").write_text("y\n" + "\n".join(rows.split()))
    common = f"y.csv --load 400 --target 0.5 --seed 1 --no-posterior --resamples 200 {family}"
    fitted, analysed = run(f"fit {common} --formula 'y ~ 1'"), run(f"analyze {common} --value y")
    assert fitted["bound"]["method"] == analysed["bound"]["method"]
    assert fitted["nonparametric"] == analysed["nonparametric"]
    assert fitted["estimate"] == pytest.approx(analysed["estimate"], rel=1e-5)
    assert fitted["bound"]["failure_high"] == pytest.approx(analysed["bound"]["failure_high"], rel=1e-3)
    assert fitted["target"]["allowable"] == pytest.approx(analysed["target"]["allowable"], rel=1e-3)
    assert {x.replace("The sample", "The strength") for x in fitted["warnings"]} == set(analysed["warnings"])


def test_pairs_have_one_default_family_and_an_allowable_load(run):
    x, y = ss.Paired.law(
        strength=ss.law("exponential", lam=1), stress=ss.law("exponential", lam=9), theta=2, eta=0.3
    ).rvs(40, seed=1)
    np.savetxt("pairs.csv", np.column_stack([x, y]), delimiter=",", header="strength,stress", comments="")
    printed = run("analyze pairs.csv --paired --fixed eta=0 --target 0.8 --no-posterior --method default")
    fit = ss.Paired(strength=x, stress=y, fixed={"eta": 0}).fit()
    assert printed["parameters"] == pytest.approx(fit.params, rel=1e-5)
    assert printed["target"]["allowable"] == pytest.approx(fit.allowable(0.8), rel=1e-3)
