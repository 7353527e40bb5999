"""`python -m manna_core` is the `manna` command."""

from manna_core.cli.main import main

if __name__ == "__main__":
    main()
