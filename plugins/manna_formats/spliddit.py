"""Spliddit's instances of goods."""

import re

from manna_core import InputError, ReadOptions, Sheet, Source, file_format

_COUNT = re.compile("[0-9]{1,18}")


def _starts_with_sizes(source: Source) -> float:
    sizes = re.match(r"\s*([0-9]{1,9}) +([0-9]{1,9}) *(\r\n|\n|\r) *\3", source.text)
    return 0.5 if sizes else 0


@file_format("spliddit", extensions=[".instance"], detect=_starts_with_sizes)
def read_spliddit(source: Source, options: ReadOptions) -> Sheet:
    """Spliddit's goods: the counts of agents and items, the matrix, and the copies of each item.

    The copies of item 3 become the items 3#1, 3#2 and so on, each with the value in the matrix.
    """
    numbered = enumerate(re.split(r"\r\n?|\n", source.text), 1)
    lines = [(number, line) for number, line in numbered if line.strip()]
    sizes = lines[0][1].split() if lines else []
    if len(sizes) != 2 or not all(map(_COUNT.fullmatch, sizes)):
        raise InputError('the first line must count the agents and the items, as in "4 7".')
    n_agents, n_items = map(int, sizes)
    source.check_size(n_agents, n_items)
    if len(lines) != n_agents + 2:
        raise InputError(
            f"{n_agents:,} agents need {n_agents + 1:,} more lines, a row each and then the copies "
            f"of each item, but there are {len(lines) - 1:,}. Correct the counts or the lines."
        )
    *rows, last = (_cells(source, number, line, n_items) for number, line in lines[1:])
    if not all(map(_COUNT.fullmatch, last)):
        raise InputError(f"{source.name}, line {lines[-1][0]}: write the copies as whole numbers.")
    copies = list(map(int, last))
    source.check_size(n_agents, sum(copies))
    items = [
        f"{item}#{copy}" if count > 1 else str(item)
        for item, count in enumerate(copies, 1)
        for copy in range(1, count + 1)
    ]
    columns = [column for column, count in enumerate(copies) for _ in range(count)]
    return Sheet(
        ([row[column] for column in columns] for row in rows),
        agents=[str(number) for number in range(1, n_agents + 1)],
        items=items,
    )


def _cells(source: Source, number: int, line: str, n_items: int) -> list[str]:
    cells = line.split(maxsplit=n_items)
    if len(cells) != n_items:
        side = "few" if len(cells) < n_items else "many"
        raise InputError(
            f"{source.name}, line {number}: there are too {side} numbers. Give one for each of "
            f"the {n_items:,} items."
        )
    return cells
