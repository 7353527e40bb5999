"""The page of `draw`: who gets what, and all that it takes to repeat the draw."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from manna_core.kinds.format import Source
from manna_core.model.lottery import LOTTERY_SCHEMA, Lottery, format_fraction
from manna_core.model.numbers import format_brief
from manna_core.reports.blocks import Block, Cell, Heading, Page, Paragraph, Table
from manna_core.reports.chances import chance_text
from manna_core.reports.handouts.handout import Handout
from manna_core.reports.pages.common import allocation_table
from manna_core.reports.pages.lottery import bundle_table


def draw_page(lottery: Lottery, seed: str, source: Source) -> Page:
    """It is meant for all to see, so it shows no utility."""
    drawn, outcomes = lottery.draw(seed), lottery.outcomes
    place = next(place for place, (outcome, _) in enumerate(outcomes) if outcome is drawn)
    start, chance = sum(p for _, p in outcomes[:place]), outcomes[place][1]
    of_seed, of_file = (hashlib.sha256(data).hexdigest() for data in (seed.encode(), source.data))
    point = Fraction(int(of_seed, 16), 2**256)
    result = f"outcome {place + 1:,} of {len(outcomes):,}"
    facts: list[list[Cell]] = [
        ["seed", f'"{seed}"'],
        ["SHA-256 of the seed", of_seed],
        ["SHA-256 of the file", of_file],
    ]
    method = (
        f"Divided by 2^256, the seed's SHA-256 is {format_brief(point)}. "
        f"Added up in the file's order, the chances first exceed that at outcome {place + 1:,}, "
        f"where they go from {format_brief(start)} to {format_brief(start + chance)}."
    )

    def blocks() -> Iterator[Block]:
        yield Paragraph(f"{source.name}: drew {result}, whose chance was {chance_text(chance)}.")
        yield bundle_table(drawn)
        yield Heading("To check the draw")
        yield from (Table(["input", "value"], facts), Paragraph(method))

    def document() -> dict[str, Any]:
        return {
            "schema": LOTTERY_SCHEMA,
            "seed": seed,
            "sha256": of_seed,
            "file_sha256": of_file,
            "outcome": place + 1,
            "chance": format_fraction(chance),
            "allocation": drawn.to_dict(),
        }

    checks = [[*fact, None, None] for fact in facts] + [["draw", result, None, method]]
    return Page(
        "The draw",
        blocks,
        document,
        lambda: Table(["agent", "item"], [row[:2] for row in allocation_table(drawn).rows]),
        handout=lambda: Handout.public(drawn.instance, {"": drawn.bundles}, checks),
    )
