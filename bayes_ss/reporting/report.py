"""One self-contained HTML page for a reviewer."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike, check_writable, replacing
from bayes_ss.formatting import printable
from bayes_ss.reporting import tables, wording
from bayes_ss.reporting.records import comparison_result
from bayes_ss.reporting.result import Result
from bayes_ss.reporting.workflow import analyze

_HEADINGS = {
    "analysis": "Stress-strength reliability",
    "fit": "Lifetime fit",
    "comparison": "Comparison of families",
}


def report(subject: Any, path: PathLike, **options: Any) -> Path:
    """Write the page, and return its path.

    `subject` is a result of `analyze` or `load`, the table from `compare`, or whatever `analyze` takes: a
    model, a fit or a model file. In that last case `options` are those of `analyze`, such as `seed`.
    """
    from bayes_ss.analyses.comparison_table import Comparison

    check_writable(path, [subject] if isinstance(subject, str | Path) else [])
    if isinstance(subject, Result | Comparison):
        if extra := sorted(options.keys() - {"title", "unit"}):
            raise DataError(
                f"This result is already computed, so `{extra[0]}` can change nothing. Leave it out."
            )
        result = replace(subject if isinstance(subject, Result) else comparison_result(subject), **options)
    else:
        result = analyze(subject, **options)
    target, page = check_writable(path, result.checksums), as_html(result)
    with replacing(target) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return target


def as_html(result: Result) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    from bayes_ss.reporting.illustrations import illustrate

    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A macro's output is markup already, and must stay so.
        finalize=lambda x: printable(x) if type(x) is str else x,
    )
    return environment.get_template("report.html").render(
        result=result,
        heading=_HEADINGS[result.kind],
        answer=wording.answer(result),
        estimate=wording.estimate(result),
        remarks=[note for note in result.notes if note not in result.warnings],
        pictures=illustrate(result),
        tables=tables,
        convergence=wording.convergence,
    )
