"""Analyse if need be, and write the page for a reviewer."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.files import PathLike, check_writable, replacing
from bayes_ss.reporting.page import as_html
from bayes_ss.reporting.result import Result
from bayes_ss.workflow.pipeline import analyze
from bayes_ss.workflow.records import comparison_result


def report(subject: Any, path: PathLike, **options: Any) -> Path:
    """Write the page, and return its path.

    `subject` is a result of `analyze` or `load`, the table from `compare`, or whatever `analyze` takes: a
    model, a fit or a model file. In that last case `options` are those of `analyze`, such as `seed`.
    """
    from bayes_ss.analyses.comparison.table import Comparison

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
