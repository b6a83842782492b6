from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

QUICK = "--family normal --no-goodness-of-fit"


def test_batches_give_the_values_of_cmstatr_with_each_step(cli):
    outcome = cli(f"fit composite --basis {QUICK} --save x.nc")
    assert outcome.out.startswith("B-basis 318.64 ksi, A-basis 283.36 ksi, by the handbook's anova method.")
    assert "batches alike 3.342 p = 1.9e-05 rejected" in outcome.text
    found = ss.load("x.nc").to_dict()
    assert (found["basis"]["b"], found["basis"]["a"]) == pytest.approx((318.6405, 283.3661), rel=1e-6)
    assert found["basis"]["model_bounds"]["b"] == found["bound"]["low"]
    assert (found["batches"]["sample"]["count"], round(found["batches"]["sample"]["adk"], 2)) == (6, 3.34)
    assert any("kept: 345" in note for note in found["warnings"])


def test_a_named_method_serves_a_model_file_and_a_strength(cli, sides):
    Path("m.toml").write_text('[data]\nfile = "wide.csv"\n[inference]\nbasis = "normal"')
    factor = stats.nct.ppf(0.95, 7, stats.norm.ppf(0.9) * 8**0.5) / 8**0.5
    for source in ("m.toml", "wide.csv --basis-method normal"):
        found = cli(f"analyze {source} {QUICK} --no-posterior --method wald --json").json["basis"]
        assert found["b"] == pytest.approx(np.mean(sides[0]) - factor * np.std(sides[0], ddof=1))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit x.csv --basis", "line 4"),
        ("fit wide.csv --value stress --basis-method anva", "anova"),
        ("fit epoxy --basis", "one condition"),
    ],
)
def test_what_the_handbook_does_not_cover_is_refused(cli, line, words):
    Path("x.csv").write_text("mpa\n5\n6\n>7\n4\n")
    assert words in cli(f"{line} --family weibull").refusal
