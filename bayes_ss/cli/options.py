"""Options that commands share. One that is not given is None, so that a model file can supply it."""

import argparse
from typing import Any, NoReturn

from bayes_ss.cli import values
from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.table import DEFAULT, METHODS
from bayes_ss.validation import nearest


class Parser(argparse.ArgumentParser):
    """Its mistakes end like all other bad input: in one message. No option may be abbreviated."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=_Help, **settings)

    @property
    def options(self) -> dict[str, int | str | None]:
        """Each option with its `nargs`."""
        return {name: action.nargs for action in self._actions for name in action.option_strings}

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, rest = super().parse_known_args(args, namespace)
        if rest:
            hint = nearest(rest[0].partition("=")[0], self.options) if rest[0].startswith("-") else ""
            raise DataError(f"{rest[0]!r} is not understood here.{hint} See {self.prog} --help.")
        return parsed, rest

    def error(self, message: str) -> NoReturn:
        raise DataError(f"{message.rstrip('.')}. See {self.prog} --help.")


class _Help(argparse.RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=30)


def add_source(parser: Parser, sides: bool, pilot: bool = False) -> None:
    """The file, and the options that choose its columns and rows."""
    parser.add_argument(
        "source",
        metavar="PILOT" if pilot else "SOURCE",
        nargs="?" if pilot else None,
        help="a CSV or text file, or a workbook; - for standard input; a model's .toml file; or a bundled "
        f"model such as {'composite or jute' if sides else 'tribolium or epoxy'}",
    )
    group = parser.add_argument_group("the pilot's data" if pilot else "which data")
    add = group.add_argument
    if sides:
        parser.add_argument(
            "stress_file", nargs="?", metavar="STRESSES", help="the stresses, if in a second file"
        )
        add("--strength", metavar="NAME", help="the column of strengths, or with --group their label")
        add("--stress", metavar="NAME", help="the column of stresses, or with --group their label")
        add("--group", metavar="COLUMN", help="in a long table, the column that tells the two apart")
    add("--value", metavar="COLUMN", help="the column of measurements")
    add("--event", metavar="COLUMN", help="1/0, TRUE/FALSE, F/S or failed/suspended for each row")
    add("--failed", action="append", metavar="LABEL", help="a label of your own for a failure in that column")
    add("--count", metavar="COLUMN", help="how many units each row stands for")
    add("--batch", metavar="COLUMN", help="the batch, lot or heat that each specimen came from")
    for role in ("event", "count", "batch") if sides else ():
        for side in ("strength", "stress"):
            add(f"--{side}-{role}", metavar="COLUMN", help=f"--{role} for the {side} alone")
    add("--lower", metavar="COLUMN", help="the lower ends of intervals, in place of --value")
    add("--upper", metavar="COLUMN", help="their upper ends")
    add("--truncated-below", metavar="COLUMN", help="the least value at which each row could be observed")
    add("--truncated-above", metavar="COLUMN", help="the greatest such value")
    add(
        "--where", action="append", type=values.assignment, metavar="COLUMN=LABEL", help="keep only such rows"
    )
    add("--exclude", action="extend", type=values.whole_numbers, metavar="LINE", help="leave out these lines")
    add(
        "--include",
        action="extend",
        type=values.whole_numbers,
        metavar="LINE",
        help="read these lines as data, though they look like a summary",
    )
    add(
        "--skip-hidden",
        action="store_true",
        default=None,
        help="leave out a workbook's hidden, filtered and struck-out rows",
    )


def add_file_format(parser: Parser, sides: bool) -> None:
    add = parser.add_argument_group("the file's format (detected unless given)").add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by position from 1")
    if sides:
        add("--stress-sheet", metavar="NAME", help="the sheet of the stresses, if it is another one")
    add(
        "--header",
        type=values.whole_number,
        metavar="LINE",
        help="the line of column names; 0 if there is none",
    )
    add("--delimiter", metavar="MARK", help="one character, or comma, semicolon, tab, space or none")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--thousands", metavar="MARK", help="the mark between thousands: , or .")
    add("--encoding", metavar="NAME", help="such as utf-16 or cp1252")
    add("--unit", metavar="TEXT", help="of the measurements, such as MPa (default: the file's)")
    add(
        "--ignore-units",
        action="store_true",
        default=None,
        help="take the numbers as they stand, whatever units the file names",
    )


def add_constraints(group: Any, sides: bool, priors: bool = True) -> None:
    add = group.add_argument
    if sides:
        add(
            "--shared",
            action="append",
            nargs="+",
            type=values.names,
            metavar="NAME",
            help="parameters common to both sides, or none",
        )
    add(
        "--fixed",
        action="append",
        nargs="+",
        type=values.named_numbers,
        metavar="NAME=VALUE",
        help="known parameters, such as shape=2",
    )
    if priors:
        add(
            "--prior",
            action="append",
            metavar="NAME=PRIOR",
            help="such as 'B10=between(400, 520)' or 'shape=LogNormal(0, 1)'; or flat",
        )
    if sides:
        add_known_stress(group, ", in place of measured ones")
        add("--strength-law", type=values.law, metavar="LAW", help="a known law of strength")
        add_service(group)
    add_own_families(group)


def add_service(group: Any) -> None:
    add = group.add_argument
    add("--system", type=values.two_numbers, metavar="S,K", help="R for at least S of K components")
    add("--loads", type=values.number, metavar="N", help="R for outlasting all of N independent loads")
    add("--stress-limit", type=values.amount, metavar="NUMBER", help="no stress can exceed this")


def add_history(group: Any) -> None:
    add = group.add_argument
    add(
        "--history",
        action="append",
        metavar="[SIDE=]FILE",
        help="an earlier test, laid out as SOURCE, to serve as a prior",
    )
    add(
        "--history-weight",
        type=values.number,
        metavar="W",
        help="how much it counts, from 0 to 1, where 1 pools the two tests",
    )


def add_known_stress(group: Any, effect: str = "") -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--load",
        type=values.amount,
        metavar="NUMBER",
        help=f"a fixed stress, such as 300 or '60 ksi'{effect}",
    )
    add(
        "--stress-law",
        type=values.law,
        metavar="LAW",
        help="a known law of stress: 'normal(mu=300, sigma=20)'",
    )


def add_target(group: Any) -> None:
    group.add_argument(
        "--target",
        type=values.share,
        metavar="R",
        help="a reliability to be shown, such as 0.999; gives a verdict and the allowable load",
    )


def add_quantile(group: Any) -> None:
    group.add_argument(
        "--quantile",
        type=values.number,
        metavar="P",
        help="for one sample, the share failed at the life reported (default: 0.1)",
    )


def add_basis(group: Any) -> None:
    add = group.add_argument
    add(
        "--basis",
        action="store_true",
        default=None,
        help="the strength's A- and B-basis values, by the Composite Materials Handbook's procedure",
    )
    add(
        "--basis-method",
        metavar="NAME",
        help="those by one method, in any case: normal, lognormal, weibull, anova or nonparametric",
    )


def add_own_families(group: Any) -> None:
    group.add_argument(
        "--families-from", metavar="FILE.py", help="run this Python file for the families it defines"
    )


def add_seed(group: Any) -> None:
    group.add_argument(
        "--seed",
        type=values.whole_number,
        metavar="N",
        help="repeats a run (default: one is picked and shown)",
    )


def add_workers(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add("--workers", type=values.whole_number, metavar="N", help="local processes (default: every core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def add_uncertainty(parser: Parser, usual_methods: str) -> Any:
    group = parser.add_argument_group("uncertainty")
    add = group.add_argument
    add(
        "--method",
        action="extend",
        type=values.names,
        metavar="NAME",
        help=f"{', '.join(METHODS)} or {DEFAULT} ({usual_methods})",
    )
    add("--level", type=values.level, metavar="P", help="of confidence (default: 0.95)")
    add_seed(group)
    add(
        "--draws",
        type=values.whole_number,
        metavar="N",
        help="from the posterior, in each chain (default: 1000)",
    )
    add("--chains", type=values.whole_number, metavar="N", help="(default: 4)")
    return group


def add_extras(group: Any, posterior: bool) -> None:
    """An analysis samples the posterior unless told not to, and a fit of one sample tests the fit."""
    add, switch = group.add_argument, argparse.BooleanOptionalAction
    add("--resamples", type=values.whole_number, metavar="N", help="of a bootstrap (default: 2000)")
    add("--posterior", action=switch, help=f"sample it by NUTS (default: {'yes' if posterior else 'no'})")
    add(
        "--goodness-of-fit",
        action=switch,
        help=f"test the fit (default: {'for a report, or on a doubt' if posterior else 'yes'})",
    )


def add_outputs(parser: Parser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--report", metavar="FILE.html", help="write a page for a reviewer, with plots")
    add("--save", metavar="FILE.nc", help="write the whole result, for ss.load or ArviZ")
    add("--title", metavar="TEXT", help="a heading for the output")
