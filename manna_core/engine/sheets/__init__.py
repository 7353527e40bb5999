"""Interpreting a sheet of cells: what is a name, what is a utility, and what is in doubt."""
