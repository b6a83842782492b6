"""Reading 100,000 rows, as a ratio to pandas; and the cost of refusing a file past the limit on cells."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_ss as ss

ROWS = 100_000
REFUSE = """
import re, sys, time, bayes_ss as ss
try:
    ss.read_sample(sys.argv[1])
except ss.DataError as error:
    assert "limit" in str(error), error
    peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
    print(f"{time.process_time():.1f} s | {int(peak) / 1000:.0f} MB")
"""


def best(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def speed(path: Path) -> None:
    rng = np.random.default_rng(1)
    x, y = (np.round(scale * rng.weibull(9, ROWS), 2) for scale in (500, 400))
    labelled = {"id": [f"S{at}" for at in range(ROWS)], "kind": rng.choice(["strength", "stress"], ROWS)}
    long = labelled | {"x": x, "failed": rng.integers(0, 2, ROWS), "rig": rng.integers(1, 5, ROWS)}
    cases = {
        "one column": ({"x": x}, {}, ss.read_sample, {}),
        "two columns": ({"strength": x, "stress": y}, {}, ss.read_pair, {}),
        "decimal commas": ({"strength": x, "stress": y}, {"sep": ";", "decimal": ","}, ss.read_pair, {}),
        "numbered": ({"no": range(ROWS), "strength": x, "stress": y}, {}, ss.read_pair, {}),
        "long, with labels": (long, {}, ss.read_pair, {"value": "x", "group": "kind", "event": "failed"}),
    }
    print("| table | seconds | times pandas.read_csv |\n| --- | --- | --- |")
    for name, (columns, form, read, options) in cases.items():
        pd.DataFrame(columns).to_csv(path, index=False, **form)
        own = best(partial(read, path, ss.ReadOptions(**options)))
        print(f"| {name} | {own:.3f} | {own / best(partial(pd.read_csv, path, **form)):.1f} |", flush=True)


def refusals(path: Path) -> None:
    cases = {
        "600,000 rows of 100 cells": lambda: (b"1," * 99 + b"1\n") * 600_000,
        "6 million rows of 9 cells": lambda: (b"1\t" * 8 + b"1\n") * 6_000_000,
        "one long row under short ones": lambda: b"1,2\n" * 3_000_000 + b"1," * 10_000 + b"1\n",
    }
    print("\n| refused | processor time | peak memory |\n| --- | --- | --- |")
    for name, content in cases.items():
        path.write_bytes(content())
        print(
            f"| {name} | {subprocess.check_output([sys.executable, '-c', REFUSE, path], text=True).strip()} |"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder, "table.csv"))
        if sys.platform == "linux" and "--speed" not in sys.argv:
            refusals(Path(folder, "table.csv"))
