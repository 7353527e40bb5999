"""One agent reports other utilities, while her true ones stay as they were."""

from collections.abc import Sequence
from fractions import Fraction

from manna_core import Exact, Instance, Lottery, to_exact
from manna_properties.effects import Result


def with_report(instance: Instance, agent: int, row: Sequence[int]) -> Instance:
    """The instance with this row, on the scale of its matrix, in place of the agent's."""
    fits = max(map(abs, row), default=0) < 2**63
    rows = instance.matrix.astype(instance.matrix.dtype if fits else object)
    rows[agent] = row
    return instance.replace(rows, denominator=instance.denominator)


def reporter(truth: Instance, reported: Instance) -> int:
    """The agent whose utilities differ."""
    own, other = truth.matrix, reported.matrix
    if truth.denominator != reported.denominator:
        own = own.astype(object) * reported.denominator
        other = other.astype(object) * truth.denominator
    return int((own != other).any(axis=1).argmax())


def true_worth(truth: Instance, result: Result, agent: int) -> Exact:
    """What the agent's share in a result for another instance is worth to her in this one."""
    if isinstance(result, Lottery):
        total = int((result.counts[agent] * truth.matrix[agent]).sum())
        return to_exact(Fraction(total, result.denominator * truth.denominator))
    return truth.unscale(truth.matrix[agent, list(result.bundles[agent])].sum())
