"""The answer to "does this hold?"."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from attrs import field, frozen

from manna_core.model.documents import jsonable
from manna_core.model.errors import InputError, UndecidedError


def _names(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)


@frozen
class Verdict:
    """`holds`, `fails` or `unknown`, with the reason.

    `witness` holds the names and exact numbers that `explanation` puts in a sentence. If the axiom
    is asked of each agent, `agents` names those for whom it fails, and `undecided` those for whom
    it was not settled. A failure may carry a `cut`: a formula that this allocation breaks and that
    every allocation meeting the axiom satisfies. `solve` uses it to rule out many at once.
    An axiom `ex_ante` gives a list of formulas: in any lottery that meets it, all outcomes satisfy
    one of them.

    In an audit, `moot` gives the reason if the status, though true, says nothing of the allocation.

    >>> bool(Verdict("fails", explanation="Ann has nothing.", witness={"agent": "Ann"}))
    False
    """

    status: Literal["holds", "fails", "unknown"]
    explanation: str = field(default="", kw_only=True)
    witness: Mapping[str, Any] | None = field(default=None, kw_only=True, hash=False)
    agents: tuple[str, ...] = field(default=(), kw_only=True, converter=_names)
    undecided: tuple[str, ...] = field(default=(), kw_only=True, converter=_names)
    cut: Any = field(default=None, kw_only=True, eq=False, repr=False)
    moot: str = field(default="", kw_only=True, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.status not in ("holds", "fails", "unknown"):
            raise InputError(f'A verdict is "holds", "fails" or "unknown", not {self.status!r}.')
        if not isinstance(self.explanation, str):
            raise InputError("A verdict's explanation must be text.")

    def __bool__(self) -> bool:
        if self.status == "unknown":
            raise UndecidedError(
                f"An unknown verdict is neither true nor false: test its status. {self.explanation}"
            )
        return self.status == "holds"

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "witness": jsonable(self.witness),
            "explanation": self.explanation,
            "agents": list(self.agents),
            **({"undecided": list(self.undecided)} if self.undecided else {}),
            **({"moot": self.moot} if self.moot else {}),
        }


HOLDS = Verdict("holds")
