"""Fitting wide tables to a screen or to paper."""

from collections.abc import Iterator, Sequence


def column_groups(widths: Sequence[int], room: int) -> Iterator[list[int]]:
    """Split a table's columns into groups that fit. The first column opens every group.

    >>> list(column_groups([4, 3, 3, 3], 10))
    [[0, 1, 2], [0, 3]]
    """
    group, used = [0], widths[0]
    for column, width in enumerate(widths[1:], 1):
        if used + width > room and len(group) > 1:
            yield group
            group, used = [0], widths[0]
        group.append(column)
        used += width
    yield group
