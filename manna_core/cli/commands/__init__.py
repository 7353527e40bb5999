"""One module a command. Each has a function `command`; the module name is its name."""
