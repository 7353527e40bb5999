import codecs
import errno
import io
import json
import os
import subprocess
import sys

import pytest

from manna_core.cli.output import Output
from manna_core.reports.blocks import Page, Paragraph, Table
from tests.reports.samples import HOUSE, awkward, dealt, page


@pytest.fixture
def source(write):
    return write("house.json", HOUSE)


@pytest.fixture
def allocate(manna, source):
    return lambda *options: manna("allocate", source, "--rule", "round-robin", *options)


def in_a_process(source, *options, **how):
    command = [sys.executable, "-m", "manna_core", "audit", source, "--rule", "round-robin"]
    return subprocess.run([*command, *options], stderr=subprocess.PIPE, timeout=120, **how)


def console(monkeypatch, encoding, *, terminal=False):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stdout", stream)
    return stream.buffer


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "opening"),
    [
        ("a.json", b"{"),
        ("a.CSV", codecs.BOM_UTF8 + b"agent,item,utility\n"),
        ("a.html", b"<!DOCTYPE html>"),
        ("a.tex", b"\\documentclass"),
        ("a.txt", b"house.json: 3 agents"),
        ("a", b"house.json: 3 agents"),
    ],
)
def test_the_extension_names_the_format(allocate, tmp_path, name, opening):
    assert allocate("-o", tmp_path / name)[:2] == (0, "")
    assert (tmp_path / name).read_bytes().startswith(opening)
    assert "Zoë" in (tmp_path / name).read_text("utf-8")
    assert {path.name for path in tmp_path.iterdir()} == {"house.json", name}


def test_the_flag_beats_the_extension(allocate, tmp_path):
    allocate("-o", tmp_path / "a.pdf", "--format", "JSON")
    assert json.loads((tmp_path / "a.pdf").read_bytes())["schema"] == 1


def test_csv_on_standard_output_has_no_mark(allocate):
    assert allocate("--format", "csv", "-o", "-").out.startswith("agent,item,utility\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "missing/a.html"], "there is no folder missing"),
        (["-o", "house.json/a.html"], "there is no folder house.json"),
        (["-o", "new/"], "new/ is a folder"),
        (["-o", "."], "it is a folder"),
        (["-o", "a" * 300], "file name too long"),
        (["-o", "a.ods"], "End the name in .xlsx or .csv"),
        (["--format", "jsn"], 'Did you mean "json"'),
    ],
)
def test_a_bad_destination_is_refused_before_the_input_is_read(
    manna, source, monkeypatch, options, message
):
    monkeypatch.chdir(source.parent)
    run = manna("allocate", "absent.json", *options)
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(allocate, source, tmp_path, link):
    before, target = source.read_bytes(), tmp_path / ".." / tmp_path.name / source.name
    if link:
        link(source, target := tmp_path / "other.json")
    run = allocate("-o", target)
    assert (run.status, source.read_bytes()) == (2, before)
    assert "would overwrite the input" in run.err


def test_nor_is_the_given_allocation(manna, source, write):
    given = write("given.json", {"Ann": ["piano", "cat", "dishes"]})
    assert "would overwrite" in manna("audit", source, "--allocation", given, "-o", given).err


@pytest.mark.slow
def test_nor_is_the_file_on_standard_input(source):
    with source.open() as file:
        run = in_a_process("-", "-o", source, stdin=file)
    assert run.returncode == 2
    assert b"would overwrite standard input" in run.stderr


def test_a_failed_write_leaves_the_old_file_whole(allocate, write, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    old = write("old.txt", "last week")
    monkeypatch.setattr(os, "fsync", full_disk)
    run = allocate("-o", old)
    assert (run.status, old.read_text()) == (2, "last week")
    assert "no space left on device" in run.err
    assert {path.name for path in tmp_path.iterdir()} == {"house.json", "old.txt"}


def test_saving_keeps_a_link_and_the_permissions(allocate, write, tmp_path):
    old, link = write("old.txt", "last week"), tmp_path / "link.txt"
    old.chmod(0o600)
    link.symlink_to(old)
    allocate("-o", link)
    assert link.is_symlink()
    assert "piano" in old.read_text("utf-8")
    assert old.stat().st_mode & 0o777 == 0o600


def test_a_named_pipe_is_written_and_not_replaced(allocate, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert allocate("-o", pipe).status == 0
        assert b"piano" in reader.read()
    assert pipe.is_fifo()


def test_dev_null_takes_a_result(allocate):
    assert allocate("-o", os.devnull)[:2] == (0, "")


@pytest.mark.slow
def test_dev_stdout_adds_to_a_file_that_the_shell_opened(source, write):
    log = write("log.txt", "earlier\n")
    with log.open("a") as file:
        assert in_a_process(source, "-o", "/dev/stdout", stdout=file).returncode == 0
    assert log.read_bytes().startswith(b"earlier\nhouse.json: 3 agents")


@pytest.mark.slow
@pytest.mark.parametrize("format", ["text", "json"])
def test_a_closed_pipe_is_silent_and_keeps_the_exit_status(write, format):
    source = write("large.json", dealt(30, 2000).instance.to_dict())
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        options = ["--axiom", "EF", "--require", "EQ", "--format", format]
        run = in_a_process(source, *options, stdout=pipe)
    assert run.returncode == 1
    assert b"pipe" not in run.stderr.lower()


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "shift_jis"])
def test_a_console_that_is_not_utf8(monkeypatch, encoding):
    names = awkward().to_dict()
    result = Page("T", lambda: [Paragraph("שרה")], lambda: names, lambda: Table(["שרה"], []))

    def written(format):
        output = console(monkeypatch, encoding)
        Output(format).write(result)
        return output.getvalue()

    assert written("text") == b"\\u05e9\\u05e8\\u05d4\n"
    assert json.loads(written("json").decode("ascii")) == names
    assert written("csv").decode("utf-8") == "שרה\n"
    assert "שרה" in written("html").decode("utf-8")


def test_csv_on_a_terminal_sends_no_codes(monkeypatch):
    output = console(monkeypatch, "utf-8", terminal=True)
    Output("csv").write(page(Table(["\x1b[2J"], [])))
    assert output.getvalue() == b"\\x1b[2J\n"
