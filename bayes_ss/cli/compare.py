"""bayes-ss compare: which family, and how far R depends on the choice."""

from argparse import Namespace
from typing import Any

from bayes_ss.cli import console, options, values

_EXAMPLES = """examples:
  bayes-ss compare jute
  bayes-ss compare tests.csv --strength break --stress service --family weibull,lognormal --bayesian
  bayes-ss compare lives.csv --value hours --event failed      one sample
"""


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "compare",
        help="which family, and how far R depends on the choice",
        usage="%(prog)s SOURCE [STRESSES] [options]",
        description="Fit several families to the same data, and give R with its interval under each.",
        epilog=_EXAMPLES,
    )
    options.add_source(parser, sides=True)
    model = parser.add_argument_group("which models")
    model.add_argument(
        "--family",
        "--families",
        dest="families",
        action="append",
        nargs="+",
        type=values.families,
        metavar="NAME",
        help="those to compare (default: a standard list, and a model file's own)",
    )
    options.add_quantile(model)
    options.add_constraints(model, sides=True)
    add = options.add_uncertainty(parser, "default: the recommended one").add_argument
    add("--bayesian", dest="posterior", action="store_true", help="add PSIS-LOO, stacking and an averaged R")
    add("--no-posterior", dest="posterior", action="store_false", help="likelihood alone (the default)")
    options.add_outputs(parser)
    options.add_file_format(parser, sides=True)
    return parser


def run(args: Namespace) -> None:
    from bayes_ss.cli import outputs, sources
    from bayes_ss.workflow import pipeline

    recipe, families = sources.comparison_of(args)
    outputs.check(args, recipe)
    outputs.deliver(args, pipeline.run_comparison(recipe, families, console.announce))
