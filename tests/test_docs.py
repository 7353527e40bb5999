"""The manual's examples run, its tables match the product, and it builds as a site.

A block with `title="name"` is written to that file. A page's `python` and `pycon` blocks share one
namespace. In a `console` block each `$ manna` line runs, and `...` in its output matches anything.
It must exit with 0, or with the status that a comment gives, as in `# exits with 1`.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import manna_core
from manna_core import View, current_registry, hookspecs
from manna_rules.auto.auto import STEPS
from tests import contract

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
RUNNABLE = re.compile(r"^```(python|pycon|console)$", re.MULTILINE)


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


PAGES = {page.name: page for page in [*sorted(DOCS.rglob("*.md")), ROOT / "README.md"]}


def run_console(block, manna):
    for entry in re.sub(r" \\\n", " ", block).split("$ ", 1)[1].split("\n$ "):
        command, _, expected = entry.partition("\n")
        command, _, status = command.partition("  # exits with ")
        program, *arguments = shlex.split(command)
        assert program == "manna"
        run = manna(*arguments)
        assert run.status == int(status or 0), f"{command}\n{run.err}"
        pattern = "".join(
            "(?:.*\n)*?" if line == "..." else re.escape(line).replace(r"\.\.\.", ".*") + "\n"
            for line in expected.strip("\n").splitlines() or ["..."]
        )
        assert re.fullmatch(pattern, run.out), f"{command}\n{run.out}"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if RUNNABLE.search(text_of(page))])
def test_examples_run(page, manna, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "examples", tmp_path / "examples"))
    monkeypatch.syspath_prepend(Path.cwd())
    namespace = {"__name__": "__main__"}
    for language, title, block in BLOCK.findall(text_of(page)):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page, "exec"), namespace)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, namespace, page, page, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            namespace = test.globs
        elif language == "console":
            run_console(block, manna)


@pytest.mark.slow
def test_the_paper_page_is_what_the_script_prints():
    script = [sys.executable, "-X", "utf8", DOCS / "examples" / "paper.py"]
    table = subprocess.check_output(script, encoding="utf-8")
    assert table.count("\n") == 17
    assert table in text_of("paper.md")


def first_column(page, header):
    table = text_of(page).partition(f"\n| {header} |")[2].partition("\n\n")[0]
    return re.findall(r"^\| `([^`]+)`", table, re.MULTILINE)


@pytest.mark.parametrize("kind", ["axiom", "metric", "domain"])
def test_concepts_list_the_registry(kind):
    names = [entry.name for entry in getattr(current_registry(), f"{kind}s")]
    assert first_column("concepts.md", kind.capitalize()) == names


def test_the_steps_of_auto_are_those_of_its_page():
    table = text_of("auto.md").partition("| Step |")[2].partition("\n\n")[0]
    listed = [row.split("|")[1].strip().lower() for row in table.splitlines()[2:]]
    marks = ["" if "quotas" in step.handles else " *" for step in STEPS]
    assert listed == [
        x.run.__name__.replace("_", " ") + y for x, y in zip(STEPS, marks, strict=True)
    ]


def test_the_reference_pages_leave_nothing_out():
    def missing(names, *pages):
        words = set(re.findall(r"[\w-]+", " ".join(map(text_of, pages))))
        return sorted(set(names) - words)

    assert not missing(manna_core.__all__, "python.md")
    assert not missing((name for name in dir(View) if name[0] != "_"), "axioms.md")
    assert not missing((name for name in vars(hookspecs) if "manna_" in name), "plugins.md")
    assert not missing((flag for _, flag in contract.flags()), "command-line.md", "input-files.md")


@pytest.mark.slow
def test_the_site_builds_in_strict_mode(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    assert "Getting started" in (tmp_path / "index.html").read_text(encoding="utf-8")
