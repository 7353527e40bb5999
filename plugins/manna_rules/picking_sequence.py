"""`picking:1221`: taking turns in a given order."""

from functools import partial

from manna_core import Family, InputError, Rule
from manna_rules.picking import picked_in_turn

FAMILY = Family(
    "picking:SEQUENCE",
    of="rule",
    example="picking:1221",
    description="The agents pick their favourite items in this order, over and over.\n\n"
    "A digit is an agent, and the highest is the number of agents. With more than nine, put dots "
    "between them, as in picking:1.2.10. Under quotas, each takes her best item that still leaves "
    "a feasible completion.",
)


def resolve(name: str) -> Rule | None:
    family, colon, written = name.partition(":")
    if not colon or family.lower() != "picking":
        return None
    turns = written.split(".") if "." in written else list(written)
    if not turns or not all(turn.isdecimal() and 0 < len(turn.lstrip("0")) < 10 for turn in turns):
        raise InputError(
            f'Write "{name}" with the agents\' numbers, from 1, in the order of their turns: '
            "picking:1221, or picking:1.2.10 if there are more than nine."
        )
    numbers = list(map(int, turns))
    return Rule(
        "picking:" + ("." if max(numbers) > 9 else "").join(map(str, numbers)),
        description=f"The agents {', '.join(map(str, numbers))} pick their favourite items in "
        "this order, over and over.",
        function=partial(picked_in_turn, turns=[number - 1 for number in numbers]),
        domain=f"agents:{max(numbers)}",
        handles=["quotas"],
    )
