from pathlib import Path

import pandas as pd
import pytest

import bayes_ss as ss
from bayes_ss.studies.settings import KEYS
from bayes_ss.studies.study_file import read_study, run_study_file

EXAMPLE = Path(__file__).parents[2] / "models" / "example_study.toml"
GOOD = {
    "family": '"weibull"',
    "strength": "{shape = 2, scale = 3}",
    "stress": "{shape = 2, scale = 1}",
    "n": "10",
}


def write(folder, **changes):
    path = folder / "study.toml"
    path.write_text("".join(f"{key} = {value}\n" for key, value in (GOOD | changes).items() if value))
    return path


def test_the_example_runs():
    table = run_study_file(EXAMPLE, replicates=5, methods=["wald"], workers=1, seed=None)
    assert list(table["n_strength"]) == [10, 30, 10, 30, 20, 20]
    assert table["censoring"].iloc[-1] == "Type II, 12 failures / complete"
    assert table.attrs["seed"] == 1


def test_a_file_is_the_same_study_as_the_call(tmp_path):
    path = write(tmp_path, n="[[10, 6]]", methods='["wald"]', seed="3", scenarios="[{replicates = 99}]")
    path.write_text(path.read_text(), encoding="utf-8-sig")
    laws = {"strength": {"shape": 2, "scale": 3}, "stress": {"shape": 2, "scale": 1}}
    called = ss.study(family="weibull", **laws, n=(10, 6), methods=["wald"], seed=3, replicates=7)
    pd.testing.assert_frame_equal(run_study_file(path, replicates=7), called)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"replicate": "5"}, "Unknown key 'replicate'. Did you mean 'replicates'"),
        ({"out": '"folder"'}, "Unknown key 'out'"),
        ({"version": "2"}, "version is 2"),
        ({"n": "= 3"}, "not valid TOML.*line 4"),
        ({"n": None}, "`n` is missing"),
        ({"stress": None}, "`stress` is missing"),
        ({"family": '"weibul"'}, "`family`.*Did you mean 'weibull'"),
        ({"strength": "{shape = -2, scale = 3}"}, "`strength`.*shape"),
        ({"strength": "{shape = 2}"}, "`strength`.*scale"),
        ({"strength": "5", "stress": "4"}, "both known"),
        ({"failures": "11"}, "`failures`"),
        ({"failures": "5", "time": "2"}, "`failures` and `time`"),
        ({"failures": "{strenght = 5}"}, "`failures`.*'strength'"),
        ({"time": "-1"}, "`time`"),
        ({"removed": "[1, 2]"}, "`removed` accounts for 5"),
        ({"censored": "40", "censoring": '"random"'}, "`censored`"),
        ({"censored": "0.4"}, "`censoring`"),
        ({"censoring": '"type2"'}, "`failures` or `censored`"),
        ({"methods": '["walt"]'}, "`methods`.*'wald'"),
        ({"shared": '["scale"]'}, "`shared`: scale is 3"),
        ({"fixed": '["shape", "scale"]'}, "Every parameter is fixed"),
        ({"of": '["mu"]'}, "`of`"),
        ({"level": "95"}, "`level`"),
        ({"methods": '["bca"]', "resamples": "20"}, "`resamples`"),
        ({"params": "{shape = 1, scale = 1}"}, "`params` is for one sample"),
        ({"priors": "{shape = \"print('run')\"}"}, "prior"),
        ({"scenarios": '[{}, {name = "b", m = 3}]'}, "Scenario 'b': Unknown key 'm'"),
        ({"n": str(list(range(3, 300))), "failures": str([2] * 99)}, "cross to 29,403 scenarios"),
    ],
)
def test_a_fault_is_named_before_any_work(tmp_path, changes, message):
    path = write(tmp_path, **changes)
    with pytest.raises(ss.DataError, match=f"study.toml.*{message}"):
        read_study(path)


@pytest.mark.parametrize("key", [*KEYS, "scenarios", "seed", "version"])
def test_a_value_of_the_wrong_kind_names_its_key(tmp_path, key):
    for value in (
        "true",
        "2024-01-01",
        "nan",
        "[[[1]]]",
        "{a = {b = 1}}",
        '[{a = "b"}, 2]',
        "[[true, false]]",
    ):
        with pytest.raises(ss.DataError) as caught:
            read_study(write(tmp_path, **{key: value}))
        assert key in str(caught.value).partition("study.toml")[2], value


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(ss.DataError, match="Cannot read"):
        read_study(tmp_path / "absent.toml")
