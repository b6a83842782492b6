"""bayes-ss study: a Monte Carlo study."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from bayes_ss.cli import console, options, values
from bayes_ss.errors import DataError

_EXAMPLES = """examples:
  bayes-ss study example_study --replicates 200          a bundled example
  bayes-ss study coverage.toml --out blocks --table coverage.csv --table coverage.tex
  bayes-ss study coverage.toml --scheduler tcp://127.0.0.1:8786

With --out, the same command resumes an interrupted study and ends with the same table.
"""


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "study",
        help="a Monte Carlo study of estimators and intervals",
        usage="%(prog)s FILE.toml [options]",
        description="Simulate from known laws, and tabulate bias, MSE, coverage, length and failed fits.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("file", metavar="FILE.toml", help="the study, or the name of a bundled one")
    group = parser.add_argument_group("the run")
    add = group.add_argument
    add("--replicates", type=values.whole_number, metavar="N", help="in place of the file's own")
    add("--seed", type=values.whole_number, metavar="N", help="in place of the file's own")
    options.add_workers(group)
    add("--out", metavar="FOLDER", help="keep finished blocks here, and resume from them")
    options.add_own_families(group)
    group = parser.add_argument_group("output")
    shown = group.add_mutually_exclusive_group().add_argument
    shown("--json", action="store_true", help="print the whole table as JSON")
    shown("--format", choices=("text", "csv", "markdown", "latex"), help="print it so (default: text)")
    add = group.add_argument
    add("--table", action="append", metavar="FILE", help="write it to a .csv, .md or .tex file; repeatable")
    add("--all-columns", action="store_true", help="in text, Markdown and LaTeX too; CSV and JSON have them")
    return parser


def run(args: Namespace) -> None:
    from bayes_ss.cli.own_families import load_families
    from bayes_ss.files import check_writable
    from bayes_ss.reporting import export
    from bayes_ss.reporting.result import VERSION, plain
    from bayes_ss.reporting.terminal import study_text
    from bayes_ss.studies.study import brief
    from bayes_ss.studies.study_file import run_study_file

    file, targets = _study_file(args.file), args.table or []
    for target in targets:
        export.format_of(target)
        check_writable(target, [x for x in (file, args.families_from) if x])
    if args.out and Path(args.out).suffix.lower() in (".csv", ".md", ".tex"):
        raise DataError(f"--out is a folder for finished blocks. To write the table, use --table {args.out}.")
    load_families(args.families_from)
    given = {name: getattr(args, name) for name in ("replicates", "seed", "workers", "scheduler", "out")}
    table = run_study_file(file, **given)

    def columns_for(style: str) -> Any:
        return table if args.all_columns or style == "csv" else brief(table)

    try:
        for target in targets:
            export.write_table(columns_for(export.format_of(target)), target)
            console.say(f"Wrote {target}")
    finally:
        seed, style = table.attrs["seed"], args.format or "text"
        if args.json:
            console.print_json({"version": VERSION, "seed": seed, "rows": plain(table.to_dict("records"))})
        else:
            print(
                study_text(columns_for(style))
                if style == "text"
                else export.table_text(columns_for(style), style).rstrip("\n")
            )
            for reason in dict.fromkeys(table["reason"][table["failed"] > 0]):
                console.say(f"Some replicates failed: {reason}.")
            console.say(f"Seed {seed} repeats these figures.")


def _study_file(name: str) -> Path:
    from bayes_ss.formatting import listed
    from bayes_ss.samples.bundled import bundled_folder
    from bayes_ss.workflow.model_files import bundled_models

    path = Path(name)
    if path.is_file() or name != path.stem:
        return path
    folder = bundled_folder("models")
    files = sorted([*folder.glob("*.toml"), *folder.glob("studies/*.toml")])
    bundled = {x.stem: x for x in files if x not in bundled_models().values()}
    if name not in bundled:
        offer = f" The bundled studies are {listed(bundled)}." if bundled else ""
        raise DataError(f"There is no file or bundled study {name!r}.{offer}")
    return bundled[name]
