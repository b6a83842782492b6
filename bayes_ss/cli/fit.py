"""bayes-ss fit: one sample, or a regression."""

from argparse import Namespace
from typing import Any

from bayes_ss.cli import console, options, values

_EXAMPLES = """examples:
  bayes-ss fit tribolium
  bayes-ss fit lives.csv --value hours --event failed --family weibull
  bayes-ss fit strengths.csv --value mpa --batch lot --basis
  bayes-ss fit epoxy --family weibull --at voltage_kv=50
  bayes-ss fit tests.csv --formula "mpa ~ temp" --batch lot --at temp=80 --load 300
  bayes-ss fit tests.csv loads.csv --formula "mpa ~ temp" --spread "~ temp" --at temp=80 --loads 50
"""


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "fit",
        help="one sample, or a regression with --formula",
        usage="%(prog)s SOURCE [STRESSES] [options]",
        description="Fit a law to one sample, with its B10 life and tests of fit; or fit a regression.",
        epilog=_EXAMPLES,
    )
    options.add_source(parser, sides=False)
    model = parser.add_argument_group("which model")
    add = model.add_argument
    add(
        "--family",
        type=values.candidates,
        metavar="NAME",
        help="such as weibull, a list to allow for, or standard (default: unknown, for the tail model)",
    )
    options.add_quantile(model)
    options.add_basis(model)
    options.add_constraints(model, sides=False)
    options.add_history(model)
    regression = parser.add_argument_group("regression")
    add = regression.add_argument
    add("--formula", metavar="TEXT", help="accelerated failure time, such as 'minutes ~ voltage_kv'")
    add("--spread", metavar="TEXT", help="terms that act on the scatter, such as '~ voltage_kv'")
    for option, effect in (
        ("--at", "report the life, or R, at these covariates"),
        ("--stress-at", "report R against a unit at these covariates"),
    ):
        add(option, action="extend", nargs="+", type=values.assignment, metavar="NAME=VALUE", help=effect)
    options.add_known_stress(regression, "; reports R at those covariates")
    parser.add_argument(
        "stress_file", nargs="?", metavar="STRESSES", help="measured stresses, for a regression's R"
    )
    add("--stress", metavar="COLUMN", help="the column of measured stresses, in STRESSES or else in SOURCE")
    for role in ("event", "count", "batch"):
        add(f"--stress-{role}", metavar="COLUMN", help=f"--{role} for those stresses")
    options.add_service(regression)
    options.add_target(regression)
    options.add_extras(
        options.add_uncertainty(parser, "repeatable; default: the recommended one"), posterior=False
    )
    options.add_outputs(parser)
    options.add_file_format(parser, sides=False)
    return parser


def run(args: Namespace) -> None:
    from bayes_ss.cli import outputs, sources
    from bayes_ss.workflow import pipeline

    recipe = sources.one_sample_of(args)
    outputs.check(args, recipe)
    outputs.deliver(args, pipeline.run(recipe, two_sided=False, announce=console.announce))
