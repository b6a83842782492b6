"""bayes-ss analyze: R, its bounds and its posterior."""

from argparse import Namespace
from typing import Any

from bayes_ss.cli import console, options, values

_EXAMPLES = """examples:
  bayes-ss analyze composite                              a bundled example
  bayes-ss analyze wide.csv --strength break --stress service --family weibull
  bayes-ss analyze long.csv --value kN --group kind --strength bolt --stress load --event failed
  bayes-ss analyze strengths.csv stresses.csv --family weibull/lognormal
  bayes-ss analyze strengths.xlsx --batch lot --load "60 ksi" --target 0.999 --report out.html
"""


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "analyze",
        help="R, its bounds and its posterior",
        usage="%(prog)s SOURCE [STRESSES] [options]",
        description="Estimate R = P(stress < strength), with a lower bound, intervals and its posterior.",
        epilog=_EXAMPLES,
    )
    requirement = parser.add_argument_group("the requirement")
    options.add_target(requirement)
    options.add_basis(requirement)
    options.add_source(parser, sides=True)
    model = parser.add_argument_group("which model")
    model.add_argument(
        "--family",
        type=values.family,
        metavar="NAME",
        help="such as weibull; weibull/gumbel for strength/stress; or a list to allow for, such as "
        "weibull,normal (default: unknown, for the tail model; standard is a list of seven)",
    )
    options.add_constraints(model, sides=True)
    options.add_history(model)
    model.add_argument(
        "--paired", action="store_true", default=None, help="each strength goes with one stress"
    )
    model.add_argument(
        "--pair", metavar="COLUMN", help="in a long table, the column that names each row's pair"
    )
    model.add_argument("--baseline", choices=("independent", "clayton"), help="of the paired model")
    usual = "repeatable; default: the recommended one, wald, logit and boot-p"
    options.add_extras(options.add_uncertainty(parser, usual), posterior=True)
    options.add_outputs(parser)
    options.add_file_format(parser, sides=True)
    return parser


def run(args: Namespace) -> None:
    from bayes_ss.cli import outputs, sources
    from bayes_ss.workflow import pipeline

    recipe = sources.recipe_of(args)
    outputs.check(args, recipe)
    outputs.deliver(args, pipeline.run(recipe, two_sided=True, announce=console.announce))
