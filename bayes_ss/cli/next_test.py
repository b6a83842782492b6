"""The `plan` command that follows from an analysis."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bayes_ss.cli import console
from bayes_ss.cli.options import Parser

_NOT_OF_THE_MODEL = {
    *("--target", "--level", "--method", "--resamples", "--seed", "--draws", "--chains"),
    *("--posterior", "--no-posterior", "--goodness-of-fit", "--no-goodness-of-fit"),
    *("--prior", "--history", "--history-weight", "--json", "--report", "--save", "--title"),
    *("--basis", "--basis-method"),
}


def plan_command(
    words: Sequence[str], reliability: float, level: float, parsers: Mapping[str, Parser]
) -> str | None:
    """From the words of `analyze`. None if they describe a model that `plan` does not take."""
    analysed, planned = parsers["analyze"].options, parsers["plan"].options
    end = words.index("--") if "--" in words else len(words)
    kept: list[str] = []
    for option, group in _groups(words[1:end], analysed):
        if option in _NOT_OF_THE_MODEL:
            continue
        if option and option not in planned:
            return None
        kept += group
    goal = ["--reliability", f"{reliability:.15g}", *["--level", f"{level:.15g}"] * (level != 0.95)]
    return console.command_line(["bayes-ss", "plan", *kept, *goal, *words[end:]])


def pass_fail_command(arguments: Mapping[str, Any]) -> str:
    """From the arguments of `ss.plan` for a test that counts survivors."""
    words = ["bayes-ss", "plan"]
    for name, x in arguments.items():
        values = [f"{key}={value:.15g}" for key, value in x.items()] if isinstance(x, Mapping) else [x]
        if values and (name, x) != ("level", 0.95):
            words += [
                f"--{name.replace('_', '-')}",
                *(v if isinstance(v, str) else f"{v:.15g}" for v in values),
            ]
    return console.command_line(words)


def _groups(words: Sequence[str], counts: dict[str, int | str | None]) -> Iterator[tuple[str, Sequence[str]]]:
    """Each option with its words, and each other word by itself."""
    start = 0
    while start < len(words):
        option, joined, _ = words[start].partition("=")
        stop = start + 1
        if option in counts and not joined and counts[option] != 0:
            stop += 1
            while counts[option] == "+" and stop < len(words) and not words[stop].startswith("-"):
                stop += 1
        yield option if option in counts else "", words[start:stop]
        start = stop
