"""The start of the `manna` command.

It lies outside `manna_core` so that it runs before that loads, which is most of a small run.
"""

import gc
import os
import signal
import sys

_INTERRUPTED = 130


def main() -> None:
    # NumPy would turn a KeyboardInterrupt in its import into an ImportError.
    if is_default := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
    gc.disable()  # Loading makes only lasting objects, and to collect among them is a waste.
    from manna_core.cli import main as command

    gc.freeze()
    gc.enable()

    try:
        if is_default:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        command.main()
    except KeyboardInterrupt:
        _leave()


def _leave(*_: object) -> None:
    print("Interrupted.", file=sys.stderr, flush=True)
    os._exit(_INTERRUPTED)
