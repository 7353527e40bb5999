"""The adjusted winner procedure for indivisible goods and chores."""

import numpy as np

from manna_core import Allocation, Array, Instance, rule
from manna_rules.sources import AZIZ_ET_AL

_WINNER, _LOSER = 0, 1


@rule("adjusted-winner", domain="two-agents", guarantees=["EF1", "PO"], source=AZIZ_ET_AL)
def adjusted_winner(instance: Instance) -> Allocation:
    """The first agent wins every contested item, then concedes them until the second is EF1.

    An item is contested if both like it or both dislike it; any other goes to the higher valuer.
    To concede is to hand over a good or take over a bad, first where that helps the second agent
    most for what it costs the first.

    >>> adjusted_winner(Instance([[4, 3, -2, -1, 1], [1, 3, -4, -1, -1]])).bundles
    ((0, 1, 2, 4), (3,))
    """
    winner, loser = instance.matrix
    contested = np.flatnonzero(np.sign(winner) * np.sign(loser) > 0)
    owners = np.where(winner >= loser, _WINNER, _LOSER)
    owners[contested] = np.where(winner[contested] > 0, _WINNER, _LOSER)
    queue = contested[_by_falling_ratio(np.abs(loser[contested]), np.abs(winner[contested]))]

    # Before each concession: the loser's envy, and her largest repair, which is still queued.
    sizes = np.abs(loser[queue])
    envy = np.where(owners == _WINNER, loser, -loser).sum() - 2 * (sizes.cumsum() - sizes)
    repair = np.maximum.accumulate(sizes[::-1])[::-1]
    content = np.append(envy <= repair, True)
    conceded = queue[: content.argmax()]
    owners[conceded] = _WINNER + _LOSER - owners[conceded]
    return Allocation.from_owners(instance, owners)


def _by_falling_ratio(above: Array, below: Array) -> list[int]:
    # Unequal ratios differ by at least 1 / largest², so these whole numbers keep their order.
    scale = int(below.max(initial=1)) ** 2
    keys = [-(a * scale // b) for a, b in zip(above.tolist(), below.tolist(), strict=True)]
    return sorted(range(len(keys)), key=keys.__getitem__)
