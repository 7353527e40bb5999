"""Exit statuses."""

from enum import IntEnum

from manna_core.model.errors import InputError, UndecidedError


class Status(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    FAILED = 4
    INTERRUPTED = 130


def status_for(error: Exception) -> Status:
    if isinstance(error, InputError):
        return Status.BAD_INPUT
    return Status.UNDECIDED if isinstance(error, UndecidedError) else Status.FAILED
