import dataclasses
import pickle
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_ss as ss

VERSION_1 = Path(__file__).with_name("saved_version_1.nc")
STRENGTH = ss.Sample.type2([4.0, 6.0, 9.0, 11.0], n=6)
STRESS = ss.Sample.progressive([1.0, 2.0, 5.0], removed=[1, 0, 1])


@pytest.fixture(scope="module")
def model():
    return ss.StressStrength(strength=STRENGTH, stress=STRESS, family="exponential")


@pytest.mark.parametrize("posterior", [False, True])
def test_a_saved_result_opens_whole_and_with_arviz(model, tmp_path, posterior):
    result = ss.analyze(model, posterior=posterior, draws=50, chains=2, seed=2**70, title="Prüfung σ")
    result.save(tmp_path / "x.nc")
    again = ss.load(tmp_path / "x.nc")
    assert again.to_dict() == result.to_dict() and repr(again) == repr(result)
    assert again.intervals == result.intervals
    assert dict(again.samples) == {"strength": STRENGTH, "stress": STRESS}
    tree = az.from_netcdf(tmp_path / "x.nc")
    assert ("posterior" in tree.children) == (again.tree is not None) == posterior
    if posterior:
        np.testing.assert_array_equal(tree.posterior["R"], result.tree.posterior["R"])
        assert az.summary(again.tree, var_names="R", round_to="none")["mean"].item() == pytest.approx(
            result.posterior["mean"]
        )
        assert "bayes_ss" not in result.tree.children
    again.save(tmp_path / "x.nc")
    assert ss.load(tmp_path / "x.nc").to_dict() == result.to_dict()


def test_a_regression_keeps_its_table_and_its_open_limits(tmp_path):
    frame = pd.DataFrame({"life": [1.0, 3, 5, 10, 30, 50], "lot/é": list("AAABBB")})
    frame.to_csv(tmp_path / "x.csv", index=False)
    text = '[data]\nfile = "x.csv"\n[model]\nfamily = "exponential"\nformula = "life ~ `lot/é`"'
    (tmp_path / "m.toml").write_text(text, encoding="utf-8")
    ss.analyze(tmp_path / "m.toml", at={"lot/é": "A"}, goodness_of_fit=False).save(tmp_path / "x.nc")
    again = ss.load(tmp_path / "x.nc")
    assert again.frame.to_dict("list") == frame.to_dict("list")
    assert again.bound.high == np.inf


def test_version_1_opens_for_ever():
    result = ss.load(VERSION_1)
    assert result.reliability == pytest.approx(13 / (13 + 14 / 3))
    assert dict(result.samples) == {"strength": STRENGTH, "stress": STRESS}
    assert (result.seed, result.bound.method, result.tree.posterior["R"].shape) == (1, "exact", (2, 20))
    assert "R = 0.7358" in repr(result)


def test_other_files_are_refused(tmp_path):
    xr.Dataset({"x": ("row", [1.0])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    (tmp_path / "text.nc").write_text("strength,stress")
    (tmp_path / "cut.nc").write_bytes(VERSION_1.read_bytes()[:5000])
    for name in ("foreign.nc", "text.nc", "cut.nc", "absent.nc"):
        with pytest.raises(ss.DataError, match=name):
            ss.load(tmp_path / name)
    (tmp_path / "newer.nc").write_bytes(VERSION_1.read_bytes())
    with h5py.File(tmp_path / "newer.nc", "r+") as file:
        file.attrs["bayes_ss_format"] = 99
    with pytest.raises(ss.DataError, match="Upgrade"):
        ss.load(tmp_path / "newer.nc")


def test_a_result_cannot_be_changed():
    result = ss.load(VERSION_1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.reliability = 1
    with pytest.raises(TypeError):
        result.posterior["parameters"]["stress_lam"]["mean"] = 1


def test_a_result_can_be_sent_to_another_process():
    model = ss.StressStrength(strength=[510, 480, 470, 530], stress=300, family="normal")
    result = ss.analyze(model, target=0.9, posterior=False, methods=["wald"])
    again = pickle.loads(pickle.dumps(result))
    assert again.to_dict() == result.to_dict() and again.fit.params == result.fit.params
