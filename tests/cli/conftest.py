import json
import shlex
from typing import NamedTuple

import pytest

from bayes_ss.cli.main import main

STRENGTH = [510, 480, 470, 530, 495, 505, 440, 560]
STRESS = [400, 410, 380, 450, 475, 420]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))

    @property
    def text(self):
        """Standard output, whatever its wrapping."""
        assert self.status == 0, self.err
        return " ".join(self.out.split())

    @property
    def refusal(self):
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self.err
        return self.err


@pytest.fixture
def sides():
    return STRENGTH, STRESS


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds wide.csv."""
    monkeypatch.chdir(tmp_path)
    rows = (f"{x},{STRESS[i] if i < len(STRESS) else ''}\n" for i, x in enumerate(STRENGTH))
    (tmp_path / "wide.csv").write_text("strength,stress\n" + "".join(rows))

    def run(line):
        status = main(shlex.split(line))
        return Outcome(status, *capsys.readouterr())

    return run
