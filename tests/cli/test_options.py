"""Flags from a file, flags given twice, huge numbers, and an early Ctrl-C."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from manna_core.cli.main import build_app

FORM = "name,a,b,c\nAnn,yes,no,\nZoë,no,yes,yes\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    Path("term").mkdir()
    write("form.csv", FORM)
    write("term/needs.csv", "item,Hands\na,2\n")


@pytest.mark.slow
def test_saved_flags_give_the_same_run_from_any_folder(manna, monkeypatch):
    flags = ["--labels", "yes=2", "--labels", 'no=-0.10,"x"=1', "--missing", "0", "--shuffle"]
    flags += ["--item-table", "term/needs.csv", "--heading", "Hands=copies", "--row-names"]
    first = manna("allocate", "form.csv", *flags, "--format=json", "--save-options", "term/o.toml")
    saved = tomllib.loads(Path("term/o.toml").read_text(encoding="utf-8"))
    assert (first.status, saved["item-table"], saved["shuffle"]) == (0, "needs.csv", True)
    assert "seed" not in saved
    assert manna("allocate", "form.csv", "--options", "term/o.toml") == first
    monkeypatch.chdir("term")
    assert manna("allocate", "../form.csv", "--options", "o.toml", "--save-options=o.toml") == first
    assert tomllib.loads(Path("o.toml").read_text(encoding="utf-8")) == saved


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_a_person_writes_it_and_the_command_line_wins(manna, write, encoding):
    text = "missing = 0.10\r\nFormat = 'csv'\r\nwithout_agent = 'Zoë'\r\nno-header = false\r\n"
    write("o.toml", (text + "[labels]\r\nyes = 2\r\nno = -1\r\n").encode(encoding))
    run = manna("allocate", "form.csv", "--options", "o.toml")
    assert run.out == "agent,item,utility\nAnn,a,2\nAnn,b,-1\nAnn,c,0.1\n"
    run = manna("allocate", "form.csv", "--missing", "7", "--options", "o.toml")
    assert run.out.endswith("Ann,c,7\n")
    assert "more than once" not in run.err


def test_every_command_takes_them_and_a_file_may_hold_what_is_required(manna, write):
    for command in build_app().commands.values():
        assert {"--options", "--save-options"} <= {x for p in command.params for x in p.opts}
    write("o.toml", "agents = 2\nitems = 3\nformat = 'json'\n")
    assert len(manna("generate", "--options", "o.toml").json["items"]) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mising = 0", 'allocate has no flag "mising". Did you mean "missing"'),
        ("load = 2..3", "not valid TOML"),
        ("load = [2, 3]", "load takes one value"),
        ("shuffle = 'no'", "shuffle takes true or false"),
        ("missing = false", "missing takes a value"),
        ("header = true\nno-header = true", "header is given twice"),
        ("seed = -1", "--seed"),
        ("output = 'o.toml'", "would overwrite the options"),
    ],
)
def test_what_a_file_of_options_is_refused_for(manna, write, text, cause):
    write("o.toml", text)
    run = manna("allocate", "form.csv", "--options", "o.toml")
    assert run.status == 2
    assert cause in run.err


@pytest.mark.slow
def test_flags_are_saved_only_if_they_work_and_over_no_other_file(manna):
    assert manna("allocate", "form.csv", "--save-options", "o.toml").status == 2
    for flags in (["form.csv"], ["o.toml", "-o", "o.toml"], ["none/o.toml"]):
        run = manna("generate", "--agents=1", "--items=1", "--save-options", *flags)
        assert run.status == 2
    assert not Path("o.toml").exists()
    assert Path("form.csv").read_text(encoding="utf-8") == FORM


def test_a_flag_given_twice_keeps_its_last_value_aloud(manna):
    flags = ["--labels", "yes=1", "--labels", "no=0", "--format", "csv"]
    run = manna("allocate", "form.csv", *flags, "--missing", "forbid", "--missing=9")
    assert "Ann,c,9" in run.out
    assert run.err == "Warning: --missing is given more than once. Only the last one counts.\n"


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--load", "--copies"])
def test_a_huge_number_is_bad_input(manna, write, flag):
    file = write("u.csv", "name,a,b\nAnn,1,2\n")
    assert manna("allocate", file, flag, "9" * 20).status == 2
    assert manna("allocate", file, flag, ".." + "9" * 20).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("module", ["numpy", "manna_core.cli.commands.list"])
def test_ctrl_c_during_start_up_prints_no_traceback(module):
    script = f"""
import signal, sys, manna_launcher
class Interrupter:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
manna_launcher.main()
"""
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", script, "list"], capture_output=True, cwd=root)
    assert (run.returncode, run.stderr.strip()) == (130, b"Interrupted.")


def test_a_saved_format_that_belies_the_typed_name_is_told(manna, write, tmp_path):
    table, target = write("t.csv", "name,a,b\nAnn,2,1\nBen,1,2\n"), tmp_path / "out.html"
    for name, is_told in (("letters", True), ("roster", False)):
        options = write("saved.toml", f'format = "{name}"')
        run = manna("allocate", table, "--options", options, "-o", target)
        assert ("is named as html, but --format is" in run.err) == is_told
