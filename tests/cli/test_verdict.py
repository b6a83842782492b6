import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.cli.console import command_line
from bayes_ss.cli.main import build_parser
from bayes_ss.cli.next_test import plan_command

PARSERS = build_parser().get_default("parsers")
EXPONENTIAL = "analyze wide.csv --value strength --family exponential --no-posterior --method default"


@pytest.fixture
def allowable(sides):
    """The load at which the chi-square bound on an exponential strength gives R = 0.99."""
    return -np.log(0.99) * 2 * sum(sides[0]) / stats.chi2.ppf(0.95, 16)


@pytest.mark.parametrize(
    ("times", "first", "advice"),
    [
        (0.999, "Shown: the data show R ≥ 0.99 with 95% confidence.", None),
        (
            1.001,
            "Not shown: the data do not show R ≥ 0.99 with 95% confidence.",
            "more specimens could show it",
        ),
        (2.0, "Not shown: the data do not show R ≥ 0.99 with 95% confidence.", "unlikely to show it"),
    ],
)
def test_the_first_line_is_the_verdict(cli, allowable, times, first, advice):
    line = f"{EXPONENTIAL} --load {times * allowable} --target 99% --title Bolts --unit kN"
    outcome, found = cli(line), cli(f"{line} --json").json["target"]
    assert outcome.out.splitlines()[0] == first and outcome.status == 0
    assert (found["reliability"], found["shown"], found["probability"]) == (0.99, advice is None, None)
    assert (found["allowable"], found["allowable_load"]) == pytest.approx((1 / times, allowable), rel=1e-4)
    assert f"Allowable load: {np.floor(1000 * allowable) / 1000} kN" in outcome.text
    assert advice is None or advice in outcome.text
    assert ("bayes-ss plan" in outcome.text) == (times == 1.001)


def test_a_measured_stress_has_a_factor_and_a_posterior_chance(cli, sides):
    line = "analyze wide.csv --family exponential --method default --target 0.5 --seed 1 --save x.nc"
    found = cli(f"{line} --json").json["target"]
    ratio = np.mean(sides[0]) / np.mean(sides[1])
    assert found["allowable"] == pytest.approx(ratio / stats.f.ppf(0.95, 16, 12), rel=1e-4)
    assert found["allowable_load"] is None
    assert found["probability"] == pytest.approx(stats.f.cdf(ratio, 16, 12), abs=0.04)
    assert "times the stress" in repr(ss.load("x.nc"))


def test_a_failure_probability_is_not_taken_for_a_target(cli):
    assert "not a failure probability" in cli(f"{EXPONENTIAL} --load 5 --target 0.001").refusal
    assert cli(f"{EXPONENTIAL} --load 5 --target 0.4").out.startswith("Shown")


def test_a_regression_has_a_verdict_at_its_covariates(cli):
    line = "fit epoxy --family exponential --at voltage_kv=55 --no-goodness-of-fit --method default --json"
    load = cli(f"{line} --load 100 --target 0.9").json["target"]["allowable_load"]
    assert cli(f"{line} --load {load}").json["bound"]["low"] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("a.csv --load -3 --json --target=0.99 --seed 1", "a.csv --load -3 --reliability 0.99"),
        (
            "--no-posterior --fixed x=1 y=2 --title T -- 'a b.csv'",
            "--fixed x=1 y=2 --reliability 0.99 -- 'a b.csv'",
        ),
        ("a.csv --prior 'k=between(1, 2)' b.csv --report r.html", "a.csv b.csv --reliability 0.99"),
    ],
)
def test_the_plan_command_keeps_the_data_and_the_model(words, expected):
    command = plan_command(["analyze", *shlex.split(words)], 0.99, 0.95, PARSERS)
    assert command == f"bayes-ss plan {expected}"
    assert build_parser().parse_args(shlex.split(command)[1:]).reliability == 0.99


def test_there_is_no_plan_command_for_a_model_that_plan_lacks():
    assert plan_command(["analyze", "a.csv", "--paired"], 0.99, 0.95, PARSERS) is None


def test_service_loads_and_a_limit(cli, sides):
    law = "--stress-law 'normal(mu=400, sigma=20)'"
    line = f"analyze wide.csv --value strength --family normal {law} --no-posterior --method wald"
    strength, stress = stats.norm(np.mean(sides[0]), np.std(sides[0])), stats.norm(400, 20)
    worst = cli(f"{line} --loads 1e3 --json").json
    assert worst["reliability"] == pytest.approx(strength.expect(lambda x: stress.cdf(x) ** 1000), rel=1e-6)
    assert "the worst of 1,000 loads" in cli(f"{line} --loads 1000").text
    cut = stress.expect(strength.sf, ub=410, conditional=True)
    assert cli(f"{line} --stress-limit 410 --json").json["reliability"] == pytest.approx(cut, rel=1e-6)


@pytest.mark.parametrize("family", ["", "--family weibull"])
@pytest.mark.parametrize(("failures", "bound"), [(0, 0.950492), (1, 0.922102)])
def test_survivors_of_the_load_give_the_binomial_bound(cli, family, failures, bound):
    Path("x.csv").write_text("lower,upper\n" + "300,\n" * (59 - failures) + ",300\n" * failures)
    line = f"analyze x.csv --lower lower --upper upper --target 0.95 {family}"
    found = cli(f"{line} --load 300 --json --save x.nc --report x.html").json
    assert (found["bound"]["method"], found["bound"]["low"]) == ("binomial", pytest.approx(bound, abs=1e-6))
    assert found["target"]["shown"] == (not failures) and found["family"] is None
    assert "assumes no family" in repr(ss.load("x.nc"))
    assert cli(f"{line} --load 301").refusal


def test_no_failures_with_a_fixed_shape_give_the_exact_bound(cli):
    Path("x.csv").write_text("hours,failed\n" + "1000,0\n" * 10)
    line = "analyze x.csv --value hours --event failed --family weibull --fixed shape=2 --load 500"
    found = cli(f"{line} --target 0.95 --json --report x.html").json
    assert found["bound"]["low"] == pytest.approx(0.05 ** (500**2 / (10 * 1000**2)))
    assert found["posterior"] is None
    planned = cli(f"{found['target']['plan'].removeprefix('bayes-ss')} --json").json
    assert planned["n"] == np.ceil(np.log(0.05) / np.log(0.95) * (500 / 1000) ** 2)


def test_a_command_is_quoted_for_the_shell_of_windows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", "win32")
        line = command_line(["bayes-ss", r"C:\my tests\a.csv", "--prior", "k=between(1,2)", "a&b", 'say "x"'])
    assert line == r'bayes-ss "C:\my tests\a.csv" --prior "k=between(1,2)" "a&b" "say \"x\""'


def test_the_readme_shows_what_its_example_prints(cli):
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    shown = readme.partition("$ bayes-ss analyze composite")[2].splitlines()[1:4]
    printed = cli("analyze composite --no-posterior").out.splitlines()[:3]
    ours, theirs = (re.split(r"(\d+\.\d+(?:e-\d+)?)", " ".join(lines)) for lines in (shown, printed))
    assert ours[::2] == theirs[::2]
    assert list(map(float, ours[1::2])) == pytest.approx(list(map(float, theirs[1::2])), rel=0.1)
