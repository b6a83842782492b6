import os

# Tests run in parallel, and the matrices are tiny.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest

import bayes_ss as ss


@pytest.fixture(scope="session")
def jute():
    frame = ss.datasets.load("jute")
    return {
        "strength": frame.strength[frame.gauge_mm == 5].to_numpy(),
        "stress": frame.strength[frame.gauge_mm == 15].to_numpy(),
    }


@pytest.fixture(scope="session")
def aids():
    frame = ss.datasets.load("aids").query("months > 0")
    return {
        "strength": frame.months[frame.group == "child"].to_numpy(),
        "stress": frame.months[frame.group == "adult"].to_numpy(),
    }
