import os
from typing import Annotated

from manna_core.cli.destination import standard_output
from manna_core.cli.parameters import Argument
from manna_core.cli.status import Status
from manna_core.engine.new_plugin import new_plugin
from manna_core.text.shell import quoted

GROUP = "Look up and extend"
EXAMPLE = "manna new-plugin my-rule"


def command(
    name: Annotated[
        str,
        Argument(metavar="NAME", help="The new folder. It also names the package and its rule."),
    ],
) -> Status:
    """Write a plugin package with a rule, a formula axiom, a metric and passing tests."""
    files = new_plugin(name)
    steps = [
        f"cd {quoted(name)}",
        'pip install -e ".[test]"',
        "pytest",
        f"manna falsify {os.path.basename(os.path.abspath(name))}",
    ]
    lines = [
        "Wrote:",
        *(f"    {file.as_posix()}" for file in files),
        "Next:",
        *(f"    {step}" for step in steps),
    ]
    with standard_output(always_utf8=False) as write:
        write("\n".join(lines) + "\n")
    return Status.DONE
