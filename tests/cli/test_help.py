"""Each command's help is grouped, and its example works."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from manna_core.cli.main import build_app

COMMANDS = build_app().commands


def sections(text):
    """The names or flags under each heading."""
    parts = re.findall(r"^(\w[^:\n]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {
        heading: re.findall(r"^  (?:-\w, )?(\S+)", body, re.MULTILINE) for heading, body in parts
    }


def test_commands_stand_in_groups(manna):
    groups = sections(manna("--help").out)
    del groups["Options"]
    assert next(iter(groups)) == "Divide"
    assert "allocate" in groups["Divide"]
    assert sorted(name for names in groups.values() for name in names) == sorted(COMMANDS)


def test_flags_stand_under_headings_with_the_common_ones_first(manna):
    found = sections(manna("allocate", "--help").out)
    assert list(found)[:4] == ["Example", "Arguments", "Options", "Limits"]
    assert {"--rule", "--output"} <= set(found["Options"])
    assert "--load" in found["Limits"]
    assert max(map(len, found.values())) < 20


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_example_in_the_help_runs(name, manna, tmp_path, monkeypatch):
    examples = Path(__file__).parents[2] / "docs" / "examples"
    monkeypatch.chdir(shutil.copytree(examples, tmp_path / "examples"))
    example = re.search(rf"^Example:\n  manna ({name} .*)", manna(name, "-h").out, re.MULTILINE)
    run = manna(*shlex.split(example[1]))
    assert run.status in (0, 1), run.err
