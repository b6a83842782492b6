"""Feed damaged input to the parsers of tables, model files, formulas and priors. Only DataError may come out.

Usage: python scripts/fuzz.py [--seconds 30] [--megabytes 2000] [--seed 0] [PARSER ...]

Each parser gets that many seconds of mutations of valid inputs. An input that raises anything else, runs out
of memory or takes too long is kept under build/fuzz/. The caps need Linux.
"""

import argparse
import io
import random
import re
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import bayes_ss as ss
from bayes_ss.samples.design import DesignMatrix
from bayes_ss.samples.formula import parse_formula
from bayes_ss.workflow.model_files import load_model_file

ROOT = Path(__file__).resolve().parents[1]
LONGEST_SECONDS = 10
PIECES = [
    *",;\t|\"'\n\r#=:.-+*/^~()[]{}<>%`\\ \0",
    *("", "  ", "\n\n", "0", "-1", "1e999", "1e-999", "1e308", "9" * 30, "9" * 5000, "nan", "inf", "true"),
    *("²", "٣", "−", "é", "\ufeff", "MPa", "°C", "kN/m^4", "1:30", "Mean", "Max", "[]", "{}", "(" * 300),
]
NAMES = ["Tensile strength", "Peak Stress", "State End Time", "Rm", "Strength", "Stress", "Hours"]
CHOICES = {
    **dict.fromkeys(("event", "count", "batch", "group", "truncated_below"), ("column1", "column2")),
    "header": [0, 1, 2],
    "delimiter": ["comma", "tab", "space", "none"],
    "decimal": [".", ","],
    "skip_hidden": [True],
    "exclude": [(3,)],
    "include": [(10,)],
}
FORMULAS = [
    b"y ~ x * g + I(1000 / (273.2 + x))",
    b"`y` ~ 0 + (x + n + g) ^ 2 - x:n",
    b"~ C(g, reference='b') / log(x) + sqrt(abs(-n ** 2))",
]
PRIORS = [b"LogNormal(0, 1)", b"Gamma(alpha=2, beta=0.5)", b"between(8, 20)", b"Uniform(1, 3e1)", b"flat"]
FRAME = pd.DataFrame({"x": [1.0, 2, 3, 5, 8, 9], "g": list("abcabc"), "n": [1, 1, 2, 2, 3, 3]})


def mutated(data: bytes, rng: random.Random) -> bytes:
    """With a few tokens replaced, dropped or repeated. In a workbook, those of one part."""
    if data.startswith(b"PK") and rng.random() < 0.9:
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed := io.BytesIO(), "w") as new:
            chosen = rng.choice([x for x in old.namelist() if re.search("sheet|book|styles|content", x)])
            for name in old.namelist():
                new.writestr(name, mutated(old.read(name), rng) if name == chosen else old.read(name))
        return packed.getvalue()
    tokens = re.findall(rb"[\d.]+|[A-Za-z_]+|.", data, re.DOTALL) or [b""]
    for _ in range(rng.choice([1, 1, 2, 4, 10])):
        at = rng.randrange(len(tokens) + 1)
        span = slice(at, at + rng.choice([0, 1, 1, 1, 5, 40]))
        piece, other = rng.choice(PIECES).encode(), rng.choice([b"", *tokens])
        tokens[span] = rng.choice(
            [[piece], [piece], [other], tokens[span] * rng.choice([2, 30]), [rng.randbytes(1)]]
        )
    return b"".join(tokens)


def table(path: Path, rng: random.Random) -> None:
    text = path.read_text(errors="replace")
    named = [name for name in NAMES if name in text] or ["Strength", "column1"]
    options = {key: rng.choice(choices) for key, choices in CHOICES.items() if rng.random() < 0.05}
    if "Stress" in named and rng.random() < 0.5:
        ss.read_pair(path, ss.ReadOptions(**options))
    elif rng.random() < 0.8:
        ss.read_sample(path, ss.ReadOptions(value=rng.choice([*named, named[0], None]), **options))
    else:
        ss.read_frame(path, ss.ReadOptions(value=named[0], **options), ["column1"])


def model_file(path: Path, _: random.Random) -> None:
    load_model_file(path)


def formula(path: Path, _: random.Random) -> None:
    DesignMatrix(parse_formula(path.read_text(errors="replace")), FRAME)


def prior(path: Path, rng: random.Random) -> None:
    priors = {rng.choice(["shape", "scale", "B10"]): path.read_text(errors="replace")}
    repr(ss.Lifetime([3, 5, 8, 9], family="weibull", priors=priors))


def contents(folder: str, *patterns: str) -> list[bytes]:
    return [path.read_bytes() for pattern in patterns for path in sorted((ROOT / folder).glob(pattern))]


Parser = Callable[[Path, random.Random], None]
PARSERS: dict[str, tuple[Parser, list[bytes]]] = {
    "table": (table, contents("tests/samples/reading", "labs/*.csv", "labs/*.txt")),
    "workbook": (table, contents("tests/samples/reading", "**/*.xls*", "*.ods")),
    "model": (model_file, contents("models", "*.toml")),
    "formula": (formula, FORMULAS),
    "prior": (prior, PRIORS),
}


def fuzz(name: str, seconds: float, seed: int, path: Path) -> int:
    """The number of distinct faults."""
    (parse, valid), rng = PARSERS[name], random.Random(seed)
    outcomes: Counter[str] = Counter()
    places, stop = set(), time.process_time() + seconds
    while time.process_time() < stop:
        path.write_bytes(data := mutated(rng.choice(valid), rng))
        signal.setitimer(signal.ITIMER_PROF, LONGEST_SECONDS)
        try:
            parse(path, rng)
            outcomes["accepted"] += 1
        except ss.DataError:
            outcomes["refused"] += 1
        except Exception as error:
            outcomes["faults"] += 1
            own = [x for x in traceback.extract_tb(error.__traceback__) if "bayes_ss" in x.filename][-1]
            if (place := f"{Path(own.filename).name}:{own.lineno}") not in places:
                places.add(place)
                kept = ROOT / "build" / "fuzz" / f"{name}-{seed}-{outcomes.total()}"
                kept.parent.mkdir(parents=True, exist_ok=True)
                kept.write_bytes(data)
                print(f"{kept}: {error!r:.200} at {place}")
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{name}: {outcomes.total():,} inputs, {dict(outcomes)}", flush=True)
    return len(places)


def too_long(*_: object) -> None:
    raise RuntimeError(f"over {LONGEST_SECONDS} seconds")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parsers", nargs="*", default=list(PARSERS))
    for option, default in (("--seconds", 30), ("--megabytes", 2000), ("--seed", 0)):
        parser.add_argument(option, type=int, default=default)
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (args.megabytes << 20,) * 2)
    signal.signal(signal.SIGPROF, too_long)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        return int(sum(fuzz(x, args.seconds, args.seed, Path(folder, "input")) for x in args.parsers) > 0)


if __name__ == "__main__":
    sys.exit(main())
