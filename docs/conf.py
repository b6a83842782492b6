"""How Sphinx builds the manual: `make docs`. It needs no network.

The source folder is the repository, so links between Markdown pages work both here and there. The README is
the front page, and its table of pages is the contents. The reference is generated from the docstrings.
"""

import inspect
import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import bayes_ss as ss

project, release = "bayes-ss", ss.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/reference/*.rst", "data/README.md", "models/**README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme, html_title = "pydata_sphinx_theme", "bayes-ss"
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"], "footer_start": []}
html_sidebars = {"**": ["contents"]}
html_copy_source = False
templates_path = ["_templates"]

REFERENCE = Path(__file__).with_name("reference")
GROUPS = {
    "Samples and files": ("samples",),
    "Laws and families": ("laws", "families", "distributions"),
    "Models and their fits": ("analyses.models", "inference"),
    "Comparisons and checks": ("analyses",),
    "Whole analyses, reports and plots": ("workflow", "reporting"),
    "Studies, plans and the papers": ("studies", "replication"),
    "Errors and warnings": ("",),
}
"""The parts of the reference. A name goes in the first whose packages hold it."""


def group_of(thing: Any) -> str:
    home = thing.__name__ if inspect.ismodule(thing) else thing.__module__
    home = "" if inspect.isclass(thing) and issubclass(thing, Exception) else home.removeprefix("bayes_ss.")
    return next(title for title, packages in GROUPS.items() if home.startswith(packages))


def page_of(name: str, thing: Any) -> str:
    title = f"ss.{name}\n{'=' * (len(name) + 3)}\n\n"
    if inspect.isclass(thing):
        return f"{title}.. autoclass:: bayes_ss.{name}\n   :members:\n   :inherited-members: DataFrame\n"
    if not inspect.ismodule(thing):
        return f"{title}.. autofunction:: bayes_ss.{name}\n"
    own = [x for x, value in vars(thing).items() if x[0] != "_" and inspect.getmodule(value) is thing]
    functions = [x for x in getattr(thing, "__all__", own) if inspect.isfunction(vars(thing).get(x))]
    entries = "".join(f"\n.. autofunction:: bayes_ss::{name}.{x}\n" for x in functions)
    return f"{title}{inspect.getdoc(thing)}\n{entries}"


def write_reference(app: Sphinx) -> None:
    """A page for each public name, and an index of them by subject."""
    shutil.rmtree(REFERENCE, ignore_errors=True)
    REFERENCE.mkdir()
    index, pages = "Reference\n=========\n\nEvery public name, after ``import bayes_ss as ss``.\n", ""
    for title in GROUPS:
        index += f"\n{title}\n{'-' * len(title)}\n\n.. list-table::\n   :widths: 30 70\n\n"
        for name in (name for name in ss.__all__ if group_of(getattr(ss, name)) == title):
            # `Plan` and `plan` would be one file on Windows and macOS.
            page, thing = name if name.islower() else f"{name}-class", getattr(ss, name)
            (REFERENCE / f"{page}.rst").write_text(page_of(name, thing), encoding="utf-8")
            summary = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
            index += f"   * - :doc:`{name} <{page}>`\n     - {summary}\n"
            pages += f"   {page}\n"
    (REFERENCE / "index.rst").write_text(f"{index}\n.. toctree::\n   :hidden:\n\n{pages}", encoding="utf-8")


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """List the pages in the order of the README's table. Folders' own READMEs are reached by links."""
    if name == root_doc:
        named = re.findall(r"\]\((docs/[\w-]+)\.md\)", source[0].partition("\n## Manual")[2])
        pages = dict.fromkeys([*named, *sorted(f"docs/{x.stem}" for x in REFERENCE.parent.glob("*.md"))])
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join([*pages, "docs/reference/index"]) + "\n```\n"
    elif name.endswith("README"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def skip_foreign(app: Sphinx, kind: str, name: str, member: Any, skip: bool, options: Any) -> bool | None:
    """Leave out what a class inherits from other libraries."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    foreign = callable(function) and not str(getattr(function, "__module__", "")).startswith("bayes_ss")
    return True if foreign else None


def add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_foreign)
    app.connect("build-finished", add_front_page)
