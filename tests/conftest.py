import gc
import io
import json
import re
import tempfile
from typing import NamedTuple

import openpyxl
import pytest
from hypothesis import HealthCheck, settings
from hypothesis.configuration import set_hypothesis_home_dir

from manna_core.cli.main import main

set_hypothesis_home_dir(f"{tempfile.gettempdir()}/manna-hypothesis")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Whether such a line appears depends on the machine's speed.
_PROGRESS = re.compile(r"^\[\d+ s\] .*\n", re.MULTILINE)


def pytest_collection_finish():
    """The libraries and the tests are many lasting objects, which slow the garbage collector."""
    gc.set_threshold(50_000)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def manna(capsys):
    """Run the command in this process: `manna("audit", path).status`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return Run(stop.value.code, out, _PROGRESS.sub("", err))

    return run


@pytest.fixture
def write(tmp_path):
    """Make a file of text, bytes, or anything else as JSON, and return its path."""

    def make(name, content):
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


@pytest.fixture
def workbook():
    """The bytes of a workbook with these rows by sheet name. `edit` may change it first."""

    def make(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(data := io.BytesIO())
        return data.getvalue()

    return make
