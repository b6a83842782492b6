"""Where a result goes: the terminal or JSON, a report, a saved file."""

import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from bayes_ss.cli import console
from bayes_ss.errors import DataError
from bayes_ss.files import check_writable
from bayes_ss.reporting.result import Result
from bayes_ss.reporting.terminal import WIDTH, as_text
from bayes_ss.workflow.model_files import bundled_models
from bayes_ss.workflow.recipe import Recipe


def check(args: Namespace, recipe: Recipe) -> None:
    if len(set(targets := check_paths(args, recipe, [args.report, args.save]))) < len(targets):
        raise DataError("--report and --save name the same file. Give each its own.")


def check_paths(args: Namespace, recipe: Recipe | None, paths: list[str | None]) -> list[Path]:
    """Refuse, before any work, a path that cannot be written or would replace an input."""
    inputs = [
        bundled_models().get(args.source),
        args.source,
        args.families_from,
        *(recipe.files if recipe else ()),
    ]
    # Standard input may itself be a file that the shell has opened.
    named = ["/dev/stdin" if x == "-" else x for x in inputs if x is not None]
    return [check_writable(path, named).resolve() for path in paths if path is not None]


def deliver(args: Namespace, result: Result) -> None:
    """The files come before the printing, so that a reader who closes the pipe early loses none."""
    seed = [] if args.seed is not None else ["--seed", str(result.seed)]
    end = args.words.index("--") if "--" in args.words else len(args.words)
    result = replace(
        result,
        command=shlex.join(["bayes-ss", *args.words[:end], *seed, *args.words[end:]]),
        families={
            name: {**x, "status": console.in_options(x["status"])} for name, x in result.families.items()
        },
        notes=tuple(map(console.in_options, result.notes)),
        warnings=tuple(map(console.in_options, result.warnings)),
    )
    try:
        _write(result, args.report, args.save)
    finally:
        if args.json:
            console.print_json(result.to_dict())
        else:
            print(as_text(result, console.width(WIDTH), console.takes_bold()))


def _write(result: Result, page: str | None, saved: str | None) -> None:
    if saved is not None:
        result.save(saved)
        console.say(f"Saved {Path(saved)}")
    if page is not None:
        from bayes_ss.workflow.report import report

        console.announce("Drawing the report")
        console.say(f"Wrote {report(result, page)}")
