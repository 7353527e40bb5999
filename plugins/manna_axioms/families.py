"""Reading the names of the families of axioms. Each family's code loads when it is first named."""

import re

from manna_axioms import xyz
from manna_axioms.any_price.axiom import any_price_axiom
from manna_axioms.maximin_share import MaximinShare
from manna_axioms.repairs import Tolerance
from manna_axioms.shares import Factor
from manna_core import Axiom, Family, InputError, Registry, to_exact

_SHORT_NAMES = {
    "pairwise": {"PMMS": "MMS", "PPROP": "PROP", "PAPS": "APS"},
    "groupwise": {"GMMS": "MMS", "GPROP": "PROP", "GAPS": "APS"},
    "epistemic": {"EEFX": "EFX", "EEF1": "EF1", "EEF": "EF"},
    "min-share": {"MXS": "EFX", "M1S": "EF1", "MEFS": "EF"},
}
_OF_GROUPS = ("pairwise", "groupwise")
_WEAKER_PREFIX = {"groupwise": "pairwise", "epistemic": "min-share"}
_TOLERANCES = {"EF": Tolerance("none"), "EF1": Tolerance("some"), "EFX": Tolerance("every")}
_APPROXIMATED = (*_TOLERANCES, "PROP", "MMS", "APS")
_SOUGHT = f"(alpha|α)-({'|'.join(_APPROXIMATED)})"


def _derived_family(prefix: str, summary: str, details: str) -> Family:
    names = _SHORT_NAMES[prefix]
    short = ", ".join(f"{name} is {prefix}:{inner}" for name, inner in names.items())
    return Family(
        f"{prefix}:F",
        of="axiom",
        example=next(iter(names)),
        description=f"{summary}\n\n{details} {short}.",
    )


_ANY = "F is any axiom. It is not defined under quotas."
_OF_ONE = "F is any axiom about one agent."
FAMILIES = [
    Family(
        "EFk",
        of="axiom",
        example="EF2",
        description="Nobody envies anyone by more than k items.",
    ),
    Family(
        "α-F",
        of="axiom",
        example="3/4-MMS",
        description="Everyone has α times what F compares them with.\n\nWhere that is negative, "
        f"1/α times. α is above 0 and at most 1, and F is one of {', '.join(_APPROXIMATED)}, "
        "or any axiom whose formula reads like view.value(a, a) >= amount. "
        "α-PMMS is pairwise:α-MMS, and likewise for the other short names of groups.",
    ),
    Family(
        "MMS:d",
        of="axiom",
        example="MMS:4",
        description="Everyone gets at least their best worst part out of d.",
    ),
    _derived_family("pairwise", "F holds for every two agents, with only their items.", _ANY),
    _derived_family("groupwise", "F holds for every group, with only its items.", _ANY),
    _derived_family(
        "epistemic", "For each agent, F could hold if the others' items were dealt again.", _OF_ONE
    ),
    _derived_family(
        "min-share", "Each has as much as in some allocation where F holds for them.", _OF_ONE
    ),
]


def resolve(name: str, registry: Registry) -> Axiom | None:
    prefix, colon, rest = name.partition(":")
    if colon and prefix.lower() in _SHORT_NAMES:
        return _read_derived(name, prefix.lower(), rest.strip(), registry)
    for prefix, names in _SHORT_NAMES.items():
        if name.upper() in names:
            return _derived(prefix, registry.axiom(names[name.upper()]), name.upper())
    if found := re.fullmatch(r"EF([2-9]|[1-9][0-9]{1,8})", name, re.IGNORECASE):
        from manna_axioms.several_items import envy_free_up_to

        return envy_free_up_to(int(found[1]))
    if found := re.fullmatch(r"MMS:(-?[^-]*)", name, re.IGNORECASE):
        return _out_of(name, found[1].strip())
    # Another plugin may build names such as alpha-fair, so only ours are claimed for the hint.
    found = re.fullmatch(r"([0-9./]+)-(.+)", name) or re.fullmatch(_SOUGHT, name, re.IGNORECASE)
    if found and _is_one_name(found[2], registry):
        axiom = registry.axiom(xyz.unbracketed(found[2]))
        base = axiom.name
        for prefix in _OF_GROUPS:
            if inner := _SHORT_NAMES[prefix].get(base):
                return _derived(prefix, registry.axiom(f"{found[1]}-{inner}"), f"{found[1]}-{base}")
        return _approximate(name, found[1], axiom)
    return xyz.resolve(name, registry)


def _is_one_name(text: str, registry: Registry) -> bool:
    """As opposed to the rest of an X-Y-Z. A plugin's own name may have hyphens."""
    names = (name.casefold() for each in registry.axioms for name in (each.name, *each.aliases))
    return "-" not in text or xyz.unbracketed(text) != text or text.casefold() in names


def _read_derived(name: str, prefix: str, rest: str, registry: Registry) -> Axiom:
    try:
        in_three = xyz.resolve(name, registry)
    except InputError:
        in_three = None
    if in_three is not None:
        raise InputError(
            f'"{name}" can be read in several ways. Put brackets after {prefix}: for the whole, '
            f"as in {prefix}:(X-Y-Z), or around the first part, as in ({prefix}:X)-Y-Z."
        )
    return _derived(prefix, registry.axiom(xyz.unbracketed(rest)))


def _derived(prefix: str, inner: Axiom, short: str | None = None) -> Axiom:
    from manna_axioms.derived import certificates, groups

    if inner.ex_ante:
        raise InputError(
            f"{prefix}: is about single allocations, but {inner.name} is about whole lotteries."
        )
    make = {
        "pairwise": groups.pairwise,
        "groupwise": groups.groupwise,
        "epistemic": certificates.epistemic,
        "min-share": certificates.minimum_share,
    }[prefix]
    within = f"({inner.name})" if inner.name.count("-") > 1 else inner.name
    shorter = [name for name, long in _SHORT_NAMES[prefix].items() if long == inner.name]
    name, *aliases = dict.fromkeys([short or f"{prefix}:{within}", f"{prefix}:{within}", *shorter])
    weaker = [f"{_WEAKER_PREFIX[prefix]}:{within}"] if prefix in _WEAKER_PREFIX else []
    return make(name, inner, aliases=aliases, implies=weaker)


def _out_of(name: str, written: str) -> Axiom:
    if not re.fullmatch("[1-9][0-9]{0,8}", written):
        raise InputError(f'Write "{name}" as MMS:d, with a whole number d of 1 or more.')
    return MaximinShare(Factor(1), parts=int(written)).axiom(
        f"MMS:{written}",
        f"Everyone gets at least their best worst part out of {written}.\n\nThe maximin share "
        f"over all partitions into {written} parts, whatever the number of agents.",
    )


def _approximate(typed: str, written: str, axiom: Axiom) -> Axiom:
    base = axiom.name
    try:
        alpha = to_exact(written)
    except InputError:
        alpha = 0
    if not 0 < alpha <= 1:
        seeks = " Only prove seeks the number itself." * written.isalpha()
        raise InputError(f'Write "{typed}" as α-F, with a number α above 0 and at most 1.{seeks}')
    name, factor = f"{written}-{f'({base})' if base.count('-') > 1 else base}", Factor(alpha)
    description = (
        f"Everyone has at least {written} times what {base} compares them with."
        "\n\nWhere that is negative, it is divided by the factor instead."
    )
    if base not in _APPROXIMATED:
        try:
            return axiom.within_factor(alpha, name, description)
        except InputError as error:
            raise InputError(
                f"{error} It works with F one of {', '.join(_APPROXIMATED)}."
            ) from None
    if base == "MMS":
        return MaximinShare(factor).axiom(name, description)
    if base == "APS":
        return any_price_axiom(name, factor, description)
    from manna_axioms import approximate

    if base == "PROP":
        return approximate.approximately_proportional(name, factor, description)
    return approximate.approximately_envy_free(name, factor, description, _TOLERANCES[base])
