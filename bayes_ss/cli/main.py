"""The `bayes-ss` command.

Each subcommand is a module with `add_parser(commands)` and `run(args)`. It imports the numerical libraries
inside `run`, so that help and mistakes in options are answered at once.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import Any

import bayes_ss
from bayes_ss.cli import analyze, compare, console, fit, plan, replicate, study
from bayes_ss.cli.options import Parser
from bayes_ss.errors import DataError, FitError

COMMANDS = (analyze, compare, fit, study, plan, replicate)
BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 2, 130, 141

_EXAMPLES = """examples:
  bayes-ss analyze jute
  bayes-ss analyze tests.xlsx --strength "Break load" --stress "Service load" --report out.html
  bayes-ss analyze --help
"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        print(f"bayes-ss {bayes_ss.__version__}")
        parser.exit()


def build_parser() -> Parser:
    parser = Parser(prog="bayes-ss", description=bayes_ss.__doc__, epilog=_EXAMPLES)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", prog="bayes-ss")
    for command in COMMANDS:
        command.add_parser(commands).set_defaults(run=command.run)
    parser.set_defaults(parsers=commands.choices)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    console.tolerate_any_encoding()
    try:
        parser = build_parser()
        args = parser.parse_args(words, argparse.Namespace(words=words))
        if "run" in args:
            args.run(args)
        else:
            parser.print_help()
        sys.stdout.flush()
    except (DataError, FitError) as error:
        return _refuse(error.note.for_command_line)
    except BrokenPipeError:
        # Python flushes once more on its way out, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")
    except MemoryError:
        return _refuse("There is not enough memory for this. Use fewer rows, draws or resamples.")
    except KeyboardInterrupt:
        console.say("Interrupted.")
        return INTERRUPTED
    return 0


def _refuse(message: str) -> int:
    console.say(f"bayes-ss: error: {message}")
    return BAD_INPUT
