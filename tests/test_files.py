from pathlib import Path

import pytest

from bayes_ss.errors import DataError
from bayes_ss.files import REPORT, SAVED, check_writable, replacing
from bayes_ss.toml_files import read_toml

PAGE, TABLE = b"<!DOCTYPE html>\n<p>bayes-ss</p>", b"load\n1\n2\n"


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("loads.csv", TABLE, SAVED),
        ("book.xlsx", b"PK\x03\x04", REPORT),
        ("notes", b"bayes-ss", REPORT),
        ("page", PAGE, SAVED),
    ],
)
def test_a_file_of_another_kind_is_never_replaced(tmp_path, name, content, kind):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(DataError, match=f"is no {kind.name}"):
        check_writable(path, kind=kind)
    assert path.read_bytes() == content


@pytest.mark.parametrize(("name", "content"), [("empty.csv", b""), ("earlier", PAGE), ("any.HTML", TABLE)])
def test_an_empty_file_an_earlier_output_and_the_usual_suffix_may_be(tmp_path, name, content):
    (path := tmp_path / name).write_bytes(content)
    assert check_writable(path, kind=REPORT) == path
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_does_not_hide_what_would_be_lost(tmp_path):
    (tmp_path / "loads.csv").write_bytes(TABLE)
    (tmp_path / "out.html").symlink_to("loads.csv")
    with pytest.raises(DataError, match="is no report"):
        check_writable(tmp_path / "out.html", kind=REPORT)


def denied(*_, **__):
    """As Windows answers for a locked file or folder, while os.access says yes."""
    raise PermissionError(13, "Permission denied")


@pytest.mark.parametrize(
    ("method", "message"), [("open", "open in another program"), ("touch", "Permission denied")]
)
def test_a_locked_file_or_folder_is_refused_before_the_work(tmp_path, monkeypatch, method, message):
    (path := tmp_path / "table.csv").write_bytes(TABLE)
    monkeypatch.setattr(Path, method, denied)
    with pytest.raises(DataError, match=message):
        check_writable(path)


def test_work_is_kept_if_its_target_was_opened_meanwhile(tmp_path, monkeypatch):
    (path := tmp_path / "table.csv").write_bytes(TABLE)
    monkeypatch.setattr(Path, "replace", denied)
    with pytest.raises(DataError, match="was kept as"), replacing(path) as temporary:
        temporary.write_bytes(b"new")
    assert sorted(file.read_bytes() for file in tmp_path.iterdir()) == [TABLE, b"new"]


@pytest.mark.parametrize(
    "path", [r'"C:\Users\kim\a.csv"', r'"C:\tests\bolts.csv"', r'"runs\new.xlsx"', r"C:\a.csv"]
)
def test_a_windows_path_gets_advice_on_quoting(tmp_path, path):
    (model := tmp_path / "model.toml").write_text(f"[data]\nfile = {path}\n")
    with pytest.raises(DataError, match="single quotes"):
        read_toml(model)


def test_escapes_that_are_meant_stay(tmp_path):
    (model := tmp_path / "model.toml").write_text("file = 'C:\\tests\\a.csv'\n" + r'delimiter = "\t"')
    assert read_toml(model) == {"file": r"C:\tests\a.csv", "delimiter": "\t"}
