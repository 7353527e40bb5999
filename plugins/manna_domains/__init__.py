"""The built-in domains."""

from manna_core import Domain, hookimpl
from manna_domains import agreement, levels, signs, sizes


@hookimpl
def manna_domains() -> list[Domain]:
    return [
        sizes.additive,
        *signs.DOMAINS,
        agreement.identical,
        agreement.restricted,
        levels.tertiary,
        levels.binary,
        sizes.two_agents,
    ]
