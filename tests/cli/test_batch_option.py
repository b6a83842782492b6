from pathlib import Path

import pytest

import bayes_ss as ss


def test_batches_on_either_side_are_read_answered_and_saved(cli, sides):
    lots, rigs = list("ABCABCAB"), list("ppqqrr")
    cells = zip(sides[0], lots, [*sides[1], "", ""], [*rigs, "", ""], strict=True)
    rows = "".join(",".join(map(str, row)) + "\n" for row in cells)
    Path("x.csv").write_text(f"strength,lot,stress,rig\n{rows}")
    line = "analyze x.csv --strength-batch lot --stress-batch rig --family normal --no-posterior"
    found = cli(f"{line} --save x.nc --json").json
    samples = {"strength": ss.Sample(sides[0], batch=lots), "stress": ss.Sample(sides[1], batch=rigs)}
    fit = ss.StressStrength(**samples, family="normal").fit()
    assert found["bound"]["low"] == pytest.approx(fit.interval(side="lower").low)
    assert found["batches"]["stress"]["share"] == pytest.approx(fit.batches["stress"].share)
    loaded = ss.load("x.nc")
    assert loaded.samples == samples
    assert loaded.to_dict()["batches"] == found["batches"]
