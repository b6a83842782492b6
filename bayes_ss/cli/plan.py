"""bayes-ss plan: how many specimens a demonstration needs."""

from argparse import ArgumentTypeError, Namespace
from dataclasses import replace
from typing import Any

from bayes_ss.cli import console, options, values
from bayes_ss.errors import DataError
from bayes_ss.notes import Note

_EXAMPLES = """examples:
  bayes-ss plan --strength "normal(mu=500, sigma=40)" --stress 320 --reliability 0.999
  bayes-ss plan --strength "weibull(shape=12, scale=500)" --stress "normal(mu=200, sigma=20)" --stress-n 30
  bayes-ss plan pilot.csv --value mpa --family weibull --load 300 --censored 0.4 --plot curve.png
  bayes-ss plan --reliability 0.95 --allowed-failures 0          how many must survive the service load
  bayes-ss plan --reliability 0.999 --allowed-failures 0 --overload 1.5 --family weibull --fixed shape=12

Without a pilot, --strength and --stress are the assumed laws; with one, they name its columns or labels.
"""
_PASSED_ON = (
    *("reliability", "level", "chance", "stress_n", "stress_ratio", "batch_size", "batch_share"),
    *("failures", "time", "stop", "censored", "censoring", "allowed_failures", "overload"),
    *("method", "sizes", "max_n", "replicates", "resamples", "seed", "workers", "scheduler"),
)
_SIDES = ("strength", "stress", "load", "stress_law", "strength_law")
_MODEL = ("family", "system", "loads", "stress_limit")
_PICTURES = (".png", ".svg", ".pdf")


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "plan",
        help="how many specimens a demonstration needs",
        usage="%(prog)s [PILOT] [options]",
        description="Find how many specimens give a good chance that the lower bound on R reaches a goal.",
        epilog=_EXAMPLES,
    )
    number, whole = values.number, values.whole_number
    add = parser.add_argument_group("the goal").add_argument
    add("--reliability", "--target", type=values.share, metavar="R", help="to be shown (default: 0.999)")
    add("--level", type=values.level, metavar="P", help="of confidence (default: 0.95)")
    add("--chance", "--power", type=values.share, metavar="P", help="of showing it (default: 0.8)")
    truth = parser.add_argument_group("what is assumed")
    truth.add_argument(
        "--family",
        type=values.family,
        metavar="NAME",
        help="to be fitted (default: the assumed law's; for a pilot, unknown)",
    )
    options.add_constraints(truth, sides=True, priors=False)
    add = parser.add_argument_group("the test").add_argument
    add("--stress-n", type=whole, metavar="N", help="stresses to be measured (default: the stress is known)")
    add("--stress-ratio", type=number, metavar="X", help="or so many for each specimen")
    add("--batch-size", type=whole, metavar="N", help="specimens from each batch (default: the pilot's)")
    add("--batch-share", type=values.share, metavar="P", help="of the variance, between batches (likewise)")
    add("--failures", type=whole, metavar="N", help="the test stops at this many failures")
    add("--time", type=number, metavar="X", help="or at this time or load")
    add("--stop", choices=("first", "last"), help="or, given both, at whichever comes first or last")
    add("--censored", type=number, metavar="P", help="or this share is censored")
    add("--censoring", metavar="KIND", help="in this way: type1, type2, progressive, hybrid or random")
    add("--method", metavar="NAME", help="of the bound (default: the recommended one)")
    add = parser.add_argument_group("a pass/fail test, in place of a measured one").add_argument
    add("--allowed-failures", type=whole, metavar="N", help="it is passed if at most this many fail")
    add("--overload", type=number, metavar="X", help="at this many times the service load; or give --time")
    search = parser.add_argument_group("the search")
    add = search.add_argument
    add("--sizes", type=values.whole_numbers, metavar="N,N,...", help="try only these")
    add("--max-n", type=whole, metavar="N", help="the largest size to try (default: 2000)")
    add("--replicates", type=whole, metavar="N", help="simulated tests at each size (default: 1000)")
    add("--resamples", type=whole, metavar="N", help="of a bootstrap bound (default: 500)")
    options.add_seed(search)
    options.add_workers(search)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of text")
    add("--plot", metavar="FILE.png", help="draw the chance against n, as .png, .svg or .pdf")
    options.add_source(parser, sides=True, pilot=True)
    options.add_file_format(parser, sides=True)
    return parser


def run(args: Namespace) -> None:
    from bayes_ss.cli import outputs, sources
    from bayes_ss.files import replacing
    from bayes_ss.reporting.result import VERSION, plain
    from bayes_ss.studies.planning import plan

    given = {name: getattr(args, name) for name in _PASSED_ON if getattr(args, name) is not None}
    if args.plot is not None and not args.plot.lower().endswith(_PICTURES):
        raise DataError(f"--plot takes a name that ends in one of {', '.join(_PICTURES)}; got {args.plot!r}.")
    pass_fail = args.allowed_failures is not None or args.failures == 0
    if args.plot is not None and pass_fail:
        raise DataError("A pass/fail test has one size, and no curve to draw. Leave out --plot.")
    recipe = None if args.source is None else sources.recipe_of(Namespace(**vars(args) | {"method": None}))
    outputs.check_paths(args, recipe, [args.plot])
    notes: list[str] = []
    if recipe is None:
        found = plan(**_assumptions(args, pass_fail), **given)
    else:
        from bayes_ss.workflow.pipeline import fitted

        pilot = fitted(recipe, two_sided=True)
        notes = [x.describe() for x in pilot.inputs.accounts.values()] + [*pilot.notes, *pilot.fit.notes]
        filed: dict[str, Any] = {"reliability": recipe.settings.target, "level": recipe.settings.level}
        found = plan(pilot.fit, **{name: x for name, x in filed.items() if x is not None} | given)
    notes = [*found.notes, *(Note.of(note).within("Pilot: ") for note in notes)]
    found = replace(found, notes=tuple(Note.of(note).for_command_line for note in notes))
    try:
        if args.plot is not None:
            from bayes_ss.reporting import plots

            with replacing(args.plot) as temporary:
                plots.plan(found).savefig(temporary)
            console.say(f"Wrote {args.plot}")
    finally:
        if args.json:
            console.print_json({"version": VERSION} | plain(found.to_dict()))
        else:
            console.print_text(repr(found))
            if found.seed is not None:
                console.print_text(f"Seed {found.seed} repeats these figures.")


def _assumptions(args: Namespace, pass_fail: bool) -> dict[str, Any]:
    from bayes_ss.cli import sources
    from bayes_ss.cli.own_families import load_families
    from bayes_ss.workflow.model_files import known_sides

    load_families(args.families_from)
    given = {name: x for name, x in vars(args).items() if x is not None}
    usable = (
        *_PASSED_ON,
        *_SIDES,
        *_MODEL,
        "shared",
        "fixed",
        "families_from",
        "json",
        "plot",
        "words",
        "parsers",
        "run",
    )
    if idle := [name for name in given if name not in usable]:
        raise DataError(f"--{idle[0].replace('_', '-')} concerns a pilot's data, and no pilot is given.")
    for side in ("strength", "stress"):
        if side in given:
            if f"{side}_law" in given or (side == "stress" and "load" in given):
                raise DataError(f"The {side} is given twice. Keep --{side} alone.")
            given |= _law_or_load(side, given[side])
    for name in (name for name in ("load", "stress_limit") if isinstance(given.get(name), str)):
        raise DataError(
            f"--{name.replace('_', '-')} must be a plain number, in the unit of the assumed laws; "
            f"got {given[name]!r}."
        )
    known = known_sides(given)
    if len(known) < 2 and not pass_fail:
        raise DataError(
            "A plan needs a pilot's file, or assumed laws, as in --strength 'normal(mu=500, sigma=40)' "
            "--stress 320. See bayes-ss plan --help."
        )
    return known | sources.constraints_of(args) | {name: given.get(name) for name in _MODEL}


def _law_or_load(side: str, text: str) -> dict[str, Any]:
    try:
        if side == "stress" and not text.strip()[:1].isalpha():
            return {"load": values.number(text)}
        return {f"{side}_law": values.law(text)}
    except ArgumentTypeError as error:
        raise DataError(f"--{side}: {error}.") from None
