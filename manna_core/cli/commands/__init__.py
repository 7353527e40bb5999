"""One module a command, which has the module's name. Nothing else lists the commands.

A module has a function `command`, the `GROUP` under which `manna --help` shows it, and an `EXAMPLE`
for its own help, which a test runs in docs/examples. The core knows no names, so an example says
`{rule}`, `{axiom}` or `{metric}`, and the plugins supply one.
"""
