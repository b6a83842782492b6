"""bayes-ss replicate: the papers' figures beside ours."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from bayes_ss.cli import console, options, values
from bayes_ss.errors import DataError

_EXAMPLES = """examples:
  bayes-ss replicate                                  all four papers, with fewer replicates: a few minutes
  bayes-ss replicate gep --no-simulations --figures figures
  bayes-ss replicate power --full --out blocks        the same command resumes it
"""


def add_parser(commands: Any) -> options.Parser:
    parser = commands.add_parser(
        "replicate",
        help="the papers' figures beside ours",
        usage="%(prog)s [PAPER ...] [options]",
        description="Recompute a paper's data analyses and simulations, and judge each printed figure.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "papers", nargs="*", metavar="PAPER", help="pge1, power, gompertz or gep (default: all)"
    )
    group = parser.add_argument_group("the run")
    extent = group.add_mutually_exclusive_group().add_argument
    extent("--full", action="store_true", help="use the papers' own counts; power and gep take minutes")
    extent("--no-simulations", action="store_true", help="only the data analyses")
    add = group.add_argument
    add("--no-posterior", action="store_true", help="leave out NUTS")
    add("--seed", type=values.whole_number, metavar="N", help="of everything random (default: 1)")
    options.add_workers(group)
    add("--out", metavar="FOLDER", help="keep finished blocks here, and resume from them")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print every comparison, with its tolerance, as JSON")
    add("--figures", metavar="FOLDER", help="redraw the papers' figures as PNG files here")
    return parser


def run(args: Namespace) -> None:
    from bayes_ss.replication.papers import PAPERS, load_paper

    papers = [load_paper(name).name for name in dict.fromkeys(args.papers or PAPERS)]
    folder = None if args.figures is None else _figure_folder(args.figures)

    from bayes_ss.replication import text
    from bayes_ss.replication.run import ROUTES, replicate
    from bayes_ss.reporting.result import VERSION, plain

    given = {name: getattr(args, name) for name in ("full", "seed", "workers", "scheduler", "out")}
    routes, results = [x for x in ROUTES if not (args.no_posterior and x == "nuts")], []
    for paper in papers:
        console.announce(f"Replicating {paper}")
        results.append(found := replicate(paper, by=routes, simulations=not args.no_simulations, **given))
        if not args.json:
            first = len(results) == 1
            print("\n" * (not first) + text.as_text(found, console.width(text.WIDTH), first), flush=True)
        if folder:
            _draw(found, folder)
    if args.json:
        console.print_json({"version": VERSION, "papers": [plain(x.to_dict()) for x in results]})
    elif len(results) > 1:
        print("\n" + text.tally_table("paper", {x.paper: x.comparisons for x in results}))


def _figure_folder(name: str) -> Path:
    from bayes_ss.files import check_writable

    folder = Path(name).expanduser()
    if not name or folder.is_file():
        raise DataError(f"--figures needs a folder; got {name!r}.")
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / "figure.png")
    return folder


def _draw(found: Any, folder: Path) -> None:
    from bayes_ss.files import check_writable, replacing
    from bayes_ss.replication.figures import paper_figures

    figures = paper_figures(found)
    for name, figure in figures.items():
        with replacing(target := check_writable(folder / f"{name}.png")) as temporary:
            figure.savefig(temporary, format="png")
        console.say(f"Wrote {target}")
    if not figures:
        console.say(f"The {found.paper} paper has no figures.")
