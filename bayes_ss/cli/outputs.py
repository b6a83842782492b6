"""Where a result goes: the terminal or JSON, a report, a saved file."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from bayes_ss.cli import console
from bayes_ss.cli.next_test import pass_fail_command, plan_command
from bayes_ss.errors import DataError
from bayes_ss.files import REPORT, SAVED, Output, check_writable
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.notes import Note
from bayes_ss.reporting.result import Result
from bayes_ss.reporting.terminal import WIDTH, as_text
from bayes_ss.workflow.model_files import bundled_models
from bayes_ss.workflow.recipe import Recipe


def check(args: Namespace, recipe: Recipe) -> None:
    targets = check_paths(args, recipe, [args.report], REPORT) + check_paths(args, recipe, [args.save], SAVED)
    if len(set(targets)) < len(targets):
        raise DataError("--report and --save name the same file. Give each its own.")


def check_paths(
    args: Namespace, recipe: Recipe | None, paths: list[str | None], kind: Output | None = None
) -> list[Path]:
    """Refuse, before any work, a path that cannot be written, or would replace an input or another `kind`."""
    inputs = [
        bundled_models().get(args.source),
        args.source,
        args.families_from,
        *(recipe.files if recipe else ()),
    ]
    # Standard input may itself be a file that the shell has opened.
    named = ["/dev/stdin" if x == "-" else x for x in inputs if x is not None]
    return [check_writable(path, named, kind).resolve() for path in paths if path is not None]


def deliver(args: Namespace, result: Result) -> None:
    """The files come before the printing, so that a reader who closes the pipe early loses none."""
    seed = [] if args.seed is not None else ["--seed", str(result.seed)]
    end = args.words.index("--") if "--" in args.words else len(args.words)
    changes = {x.name: _worded(getattr(result, x.name)) for x in fields(result) if x.name != "tree"}
    changes["command"] = console.command_line(["bayes-ss", *args.words[:end], *seed, *args.words[end:]])
    if result.target and (plan := result.target["plan"]):
        changes["target"]["plan"] = (
            pass_fail_command(Note.of(plan).facts["arguments"])
            if Note.of(plan).kind == "plan-pass-fail"
            else plan_command(args.words, result.target["reliability"], result.level, args.parsers)
        )
    result = replace(result, **changes)
    try:
        _write(result, args.report, args.save)
    finally:
        if args.json:
            console.print_json(result.to_dict())
        else:
            print(as_text(result, console.width(WIDTH), console.takes_bold()))


def _worded(value: Any) -> Any:
    """With every note in it as the command line gives it."""
    if isinstance(value, Interval):
        return replace(value, notes=_worded(value.notes))
    if isinstance(value, Mapping):
        return {key: _worded(entry) for key, entry in value.items()}
    if isinstance(value, tuple):
        return tuple(map(_worded, value))
    return value.for_command_line if isinstance(value, Note) else value


def _write(result: Result, page: str | None, saved: str | None) -> None:
    if saved is not None:
        result.save(saved)
        console.say(f"Saved {Path(saved)}")
    if page is not None:
        from bayes_ss.workflow.report import write_report

        console.announce("Drawing the report")
        console.say(f"Wrote {write_report(result, page)}")
