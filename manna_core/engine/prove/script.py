"""The statement as one SMT-LIB query that another solver can answer.

It is in QF_LRA or, for a non-linear formula, QF_NRA. Its header lists the sizes that it covers.
"""

from __future__ import annotations

from attrs import evolve

from manna_core.engine.prove.statement import Size, Statement
from manna_core.solvers.smt.reader import Literal, Reader


class Script:
    """Asks for a counterexample of any of the sizes added.

    It lists every allocation, and uses neither cases nor symmetry, so it checks those too.
    """

    def __init__(self, statement: Statement) -> None:
        self._statement = evolve(statement, trusts_symmetry=False)
        self._reader = Reader()
        self._refutations: dict[Size, Literal] = {}

    def add(self, size: Size) -> None:
        statement, reader = self._statement, self._reader
        failures = (reader.read(statement.fails_for(size, x)) for x in statement.allocations(size))
        refuted = reader.any(failures) if statement.conclusions else reader.all(failures)
        self._refutations[size] = reader.all([reader.read(statement.in_domain(size)), refuted])

    def text(self, claim: str) -> str:
        reader = self._reader
        reader.require(reader.any(self._refutations.values()))
        sizes = ", ".join(f"{agents} x {items}" for agents, items in self._refutations)
        comments = [
            " ".join(claim.split()),
            f"Sizes (agents x items): {sizes or 'none'}. u_a_o is agent a's utility for item o.",
            "unsat: this is true at these sizes. sat: there is a counterexample.",
        ]
        header = "".join(f"; {comment}\n" for comment in comments)
        logic = "QF_LRA" if reader.is_linear else "QF_NRA"
        return f"{header}(set-logic {logic})\n{reader.take_commands()}(check-sat)\n"
