"""A result as one self-contained HTML page."""

from bayes_ss.formatting import printable
from bayes_ss.reporting import tables, wording
from bayes_ss.reporting.family_tables import families
from bayes_ss.reporting.result import Result

_HEADINGS = {
    "analysis": "Stress-strength reliability",
    "fit": "Lifetime fit",
    "comparison": "Comparison of families",
}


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
        heading="Basis values" if result.basis and result.kind == "fit" else _HEADINGS[result.kind],
        remarks=[note for note in result.notes if note not in (*result.warnings, *result.assumptions)],
        pictures=illustrate(result),
        tables=tables,
        families=families(result),
        wording=wording,
    )
