from pathlib import Path

import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.cli import values

QUICK = "--no-posterior --seed 1"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("weibull", "weibull"),
        ("weibull, normal", ["weibull", "normal"]),
        ("weibull,normal/unknown", {"strength": ["weibull", "normal"], "stress": "unknown"}),
        ("strength=weibull,normal, stress=gumbel", {"strength": ["weibull", "normal"], "stress": "gumbel"}),
    ],
)
def test_a_family_may_be_a_list_on_each_side(text, expected):
    assert values.family(text) == expected


def test_the_bound_is_that_of_the_most_cautious_of_families_that_fit_alike(cli):
    line = f"analyze wide.csv --value strength --load 350 {QUICK} --method default"
    own = {name: cli(f"{line} --family {name} --json").json for name in ("weibull", "lognormal")}
    found = cli(f"{line} --family lognormal,weibull --json --save x.nc").json
    assert found["bound"]["low"] == pytest.approx(own["weibull"]["bound"]["low"])
    assert (found["bound"]["family"], found["family"]) == ("weibull", "lognormal")
    assert found["reliability"] == pytest.approx(own["lognormal"]["reliability"])
    for key in ("candidates", "families"):
        assert {name: row["aic"] for name, row in found[key].items()} == pytest.approx(
            {k: x["aic"] for k, x in own.items()}
        )
    text = " ".join(repr(ss.load("x.nc")).split())
    assert "weibull (sets the bound)" in text and f"the data alone show R ≥ {0.05 ** (1 / 8):.4f}" in text


def test_with_no_family_each_side_is_chosen_apart_and_the_released_keys_remain(cli):
    found = cli(f"analyze wide.csv {QUICK} --json").json
    assert len(found["candidates"]) == 49
    assert found["family"] == min(found["families"], key=lambda name: found["families"][name]["aic"])
    assert found["families"]["normal"].keys() >= {
        "loglik",
        "aicc",
        "bic",
        "weight",
        "low",
        "method",
        "status",
    }
    assert found["assumptions"] and set(found["assumptions"]) <= set(found["notes"])


def test_a_life_with_few_failures_is_bounded_no_more_boldly_than_by_weibull(cli):
    Path("x.csv").write_text("hours,failed,n\n40,1,1\n75,1,1\n110,1,1\n140,1,1\n150,0,496\n")
    line = "fit x.csv --value hours --event failed --count n --no-goodness-of-fit --json"
    assert cli(line).json["bound"]["low"] <= cli(f"{line} --family weibull").json["bound"]["low"] < 330


def test_a_regression_with_no_family_is_bounded_over_candidates(cli):
    Path("x.csv").write_text("life,volts\n9,1\n7,1\n5,2\n6,2\n2,3\n3,3\n")
    line = "fit x.csv --formula 'life ~ volts' --at volts=2 --no-goodness-of-fit --json"
    named = [cli(f"{line} --family {x}").json["bound"]["low"] for x in ("weibull", "lognormal")]
    assert cli(f"{line} --family weibull,lognormal").json["bound"]["low"] == pytest.approx(min(named))
    assert cli(line).json["bound"]["low"] < 1.000001 * min(named)


def test_compare_shows_each_familys_bound_on_a_quantile(cli, sides):
    from scipy import stats

    text = cli("compare wide.csv --value stress --family exponential normal --quantile 0.01").text
    bound = -np.log(0.99) * 2 * sum(sides[1]) / stats.chi2.ppf(0.95, 12)
    assert "B1 by family" in text and f"{np.floor(1e4 * bound) / 1e4}" in text
