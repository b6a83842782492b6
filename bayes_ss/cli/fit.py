"""bayes-ss fit: one sample, or a regression."""

from argparse import Namespace
from typing import Any

from bayes_ss.cli import console, options, values

_EXAMPLES = """examples:
  bayes-ss fit tribolium
  bayes-ss fit lives.csv --value hours --event failed --family weibull
  bayes-ss fit strengths.csv --value mpa --batch lot --basis
  bayes-ss fit epoxy --family weibull --at voltage_kv=50
  bayes-ss fit tests.csv --formula "mpa ~ temp + batch" --family weibull --at temp=80 batch=A --load 300
"""


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "fit",
        help="one sample, or a regression with --formula",
        usage="%(prog)s SOURCE [options]",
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
        help="such as weibull, or a list to allow for (default: unknown, which is a standard list)",
    )
    options.add_quantile(model)
    options.add_basis(model)
    options.add_constraints(model, sides=False)
    options.add_history(model)
    regression = parser.add_argument_group("regression")
    add = regression.add_argument
    add("--formula", metavar="TEXT", help="accelerated failure time, such as 'minutes ~ voltage_kv'")
    add(
        "--at",
        action="extend",
        nargs="+",
        type=values.assignment,
        metavar="NAME=VALUE",
        help="report the life at these covariates",
    )
    options.add_known_stress(regression, "; reports R at those covariates")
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
