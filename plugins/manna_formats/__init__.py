"""The built-in file formats."""

from manna_core import Export, Format, hookimpl
from manna_formats.delimited import read_delimited
from manna_formats.easychair import easychair_assignment, read_easychair
from manna_formats.hotcrp import read_hotcrp
from manna_formats.hotcrp_assignment import hotcrp_assignment
from manna_formats.json_file import read_json
from manna_formats.openreview import read_openreview
from manna_formats.openreview_assignment import openreview_assignment
from manna_formats.preflib import read_preflib
from manna_formats.spliddit import read_spliddit
from manna_formats.workbook import read_workbook


@hookimpl
def manna_formats() -> list[Format]:
    return [
        read_delimited,
        read_workbook,
        read_json,
        read_preflib,
        read_spliddit,
        read_hotcrp,
        read_openreview,
        read_easychair,
    ]


@hookimpl
def manna_exports() -> list[Export]:
    return [hotcrp_assignment, openreview_assignment, easychair_assignment]
