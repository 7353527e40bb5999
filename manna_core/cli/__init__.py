"""The `manna` command."""
