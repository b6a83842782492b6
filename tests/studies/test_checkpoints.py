import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytensor.tensor as pt
import pytest

import bayes_ss as ss
from bayes_ss.studies import running

STUDY = {
    "family": "exponential",
    "strength": {"lam": 1},
    "stress": {"lam": 3},
    "n": [5, 8],
    "methods": ["wald"],
    "replicates": 17_000,
    "seed": 1,
    "workers": 1,
}


@pytest.fixture
def computed(monkeypatch):
    starts, run_block = [], running.run_block
    monkeypatch.setattr(running, "run_block", lambda *task: starts.append(task[-1]) or run_block(*task))
    return starts


def same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_a_full_disk_loses_no_finished_block(tmp_path, monkeypatch, computed):
    def until_full(descriptor):
        if len(computed) > 4:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", until_full)
        with pytest.raises(OSError, match=r"No space left.*run the same study again"):
            ss.study(**STUDY, out=tmp_path)
    assert len(list(tmp_path.iterdir())) == 1 + 4
    computed.clear()
    resumed = ss.study(**STUDY, out=tmp_path)
    assert computed == [8192, 16384]
    same(resumed, ss.study(**STUDY))


def test_only_damaged_or_misplaced_blocks_are_computed_again(tmp_path, computed):
    whole = ss.study(**STUDY, out=tmp_path)
    assert all(json.loads(path.read_text())["version"] == 1 for path in tmp_path.iterdir())
    (tmp_path / "block-0-8192.json").write_text('{"version": 1, "che')
    (tmp_path / "block-1-16384.json").write_text((tmp_path / "block-0-16384.json").read_text())
    (left := tmp_path / ".unfinished-0123456789abcdef.json").write_text("{")
    computed.clear()
    same(ss.study(**STUDY, out=tmp_path), whole)
    assert computed == [8192, 16384]
    assert not left.exists()


def test_what_the_system_leaves_in_a_folder_does_not_stop_it_resuming(tmp_path, computed):
    whole = ss.study(**STUDY | {"replicates": 10}, out=tmp_path)
    litter = [
        tmp_path / x for x in ("._study.json", "._block-0-0.json", ".DS_Store", "Desktop.ini", ".nfs01")
    ]
    for path in litter:
        path.write_bytes(b"\0\5\26\7")
    computed.clear()
    same(ss.study(**STUDY | {"replicates": 10}, out=tmp_path), whole)
    assert not computed and all(path.exists() for path in litter)


def test_a_study_without_a_seed_resumes_with_the_folders(tmp_path):
    same(*(ss.study(**STUDY | {"seed": None}, out=tmp_path / "new" / "folder") for _ in range(2)))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"replicates": 11},
        {"level": 0.9},
        {"n": 5},
        {"methods": ["logit"]},
        {"stress": {"lam": 3 + 1e-12}},
        {"priors": {"lam": "Gamma(2, 1)"}},
    ],
)
def test_another_studys_folder_is_refused_and_left_alone(tmp_path, change):
    ss.study(**STUDY | {"replicates": 10}, out=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ss.DataError, match="belongs to a different study"):
        ss.study(**STUDY | {"replicates": 10} | change, out=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_redefined_family_is_a_different_study(tmp_path):
    def run(logsf):
        family = ss.define_family("redefined_in_a_study", params={"a": "positive"}, logsf=logsf)
        return ss.study(family=family, params={"a": 1}, n=5, estimators=["mle"], replicates=5, out=tmp_path)

    same(run(lambda x, a: -a * x), run(lambda x, a: -x * a))
    # At a = 1 this is the very same law.
    with pytest.raises(ss.DataError, match="different study"):
        run(lambda x, a: -x / pt.sqrt(a))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("thesis.tex", "", "holds thesis.tex"),
        ("study.json", '{"mine": 1}', "not from bayes-ss"),
        ("study.json", '{"format": "bayes-ss study", "version": 2, "seed": 1}', "format version 2"),
    ],
)
def test_a_folder_with_other_files_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(ss.DataError, match=message):
        ss.study(**STUDY, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]
    with pytest.raises(ss.DataError, match="Cannot use"):
        ss.study(**STUDY, out=tmp_path / name)


def test_a_folder_of_format_version_1_still_resumes(tmp_path, monkeypatch):
    """Users keep such folders, so a change to streams, block sizes or digests needs a migration."""
    folder = shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "blocks")
    monkeypatch.setattr("bayes_ss.studies.running.run_block", None)
    monkeypatch.setattr("bayes_ss.studies.running.partial", lambda *arguments: None)
    table = ss.study(
        family="exponential",
        strength={"lam": 1},
        stress={"lam": 3},
        n=8,
        methods=["exact", "boot-p"],
        replicates=100,
        out=folder,
    )
    assert table.attrs["seed"] == 1
    assert table.coverage[0] == pytest.approx(0.95, abs=0.07)
