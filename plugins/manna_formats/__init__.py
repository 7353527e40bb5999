"""The built-in file formats."""

from manna_core import Format, hookimpl
from manna_formats.json_file import read_json


@hookimpl
def manna_formats() -> list[Format]:
    return [read_json]
