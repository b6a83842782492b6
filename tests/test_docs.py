"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from bayes_ss.cli.main import build_parser, main
from bayes_ss.families import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FOLDER_PAGES = [
    page for folder in ("benchmarks", "data", "models") for page in ROOT.glob(f"{folder}/**/*.md")
]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
BUNDLED = {path.stem for path in ROOT.glob("models/*.toml")}
# These take minutes or hours, so they are parsed and not run.
TOO_LONG = re.compile(r"bayes-ss (replicate|study \S*(coverage_|evidence_))")
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(text):
    """Each fenced block's language, the number of lines above it, and its code."""
    for found in FENCE.finditer(text):
        code = re.sub(f"^{found[1]}", "", found[3], flags=re.MULTILINE)
        yield found[2], text.count("\n", 0, found.start(3)), code


def commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words and Path(words[0]).name == "bayes-ss":
            yield words[1:]


def run_command(words):
    """Parse it, and run it if its inputs are bundled or were made by the page."""
    if {"--help", "--version"} & set(words):
        with pytest.raises(SystemExit, match="0"):
            main(words)
        return
    given = vars(build_parser().parse_args(words))
    inputs = [given[key] for key in ("source", "stress_file", "file") if given.get(key)]
    line = shlex.join(["bayes-ss", *words])
    for bare in (name for name in inputs if name.isidentifier() and name.islower()):
        assert bare in BUNDLED, line
    if all(name in BUNDLED or Path(name).exists() for name in inputs) and not TOO_LONG.match(line):
        assert main(words) == 0, line


@pytest.mark.filterwarnings("error::bayes_ss.ConvergenceWarning")
@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_OWN", {})
    names = {"__name__": "__main__"}
    for language, above, code in blocks(page.read_text(encoding="utf-8")):
        if language == "python":
            # The padding makes a traceback point at the page's own line.
            exec(compile("\n" * above + code, page, "exec"), names)
        elif language in ("sh", "bash"):
            for words in commands(code):
                run_command(words)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *FOLDER_PAGES, *NOTEBOOKS], ids=name_of)
def test_links_resolve(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
