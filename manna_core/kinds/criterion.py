"""What axioms and metrics share: which instances they are for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from attrs import field, frozen

from manna_core.formulas.expectations import lacks_expectation
from manna_core.kinds.entry import Entry, names_tuple
from manna_core.model.constraints import FEATURES
from manna_core.model.errors import InputError
from manna_core.model.instance import Instance
from manna_core.model.wording import excerpt, listing
from manna_core.runtime.guard import call_plugin


def features_tuple(names: str | Iterable[str]) -> tuple[str, ...]:
    """What `handles=` says, checked."""
    given = names_tuple(names)
    if unknown := [name for name in given if name not in FEATURES]:
        raise InputError(
            f'handles takes "entitlements" and "quotas", not {excerpt(repr(unknown[0]))}.'
        )
    return tuple(feature for feature in FEATURES if feature in given)


def unhandled(instance: Instance, handles: Iterable[str]) -> str:
    """What the instance has that is not handled, in words. It is empty if there is nothing."""
    return listing(sorted(instance.features.difference(handles)), last="or")


def _optional_features(names: str | Iterable[str] | None) -> tuple[str, ...] | None:
    return None if names is None else features_tuple(names)


@frozen(eq=False, repr=False, slots=False, kw_only=True)
class Criterion(Entry):
    """A formula means the same under any quotas. Other code must say that it does."""

    symmetric: bool = False
    default: bool = False
    default_when: Callable[[Instance], bool] | None = None
    handles: tuple[str, ...] | None = field(default=None, converter=_optional_features)
    """None if it does not say. Beyond plain instances, only its formula is then read."""
    undefined: Callable[[Instance], str | None] | None = None
    ex_ante: bool = False
    """It is about a whole lottery: its function takes one, and its formula sees expectations."""

    @property
    def handled(self) -> tuple[str, ...]:
        """What it can be asked with: what it `handles` or, if it does not say, what is safe."""
        return self._safely_handles if self.handles is None else self.handles

    def refusal(self, instance: Instance) -> str | None:
        """Why it cannot be asked of this instance, or None if it can."""
        if not (lacking := unhandled(instance, self.handled)):
            reason = self.undefined and call_plugin(self.label, self.undefined, instance)
            if self.ex_ante and not reason and (formula := getattr(self, "formula", None)):
                reason = lacks_expectation(self.label, formula, instance)
            return f"{self.name} is not defined here: {reason}" if reason else None
        if self.handles is not None:
            return f"{self.name} is not defined with {lacking}."
        return (
            f"{self.label} does not say that it handles {lacking}, so its answer could be "
            f"wrong here. If it does, declare handles={sorted(instance.features)}."
        )

    @property
    def _safely_handles(self) -> tuple[str, ...]:
        raise NotImplementedError


CriterionType = TypeVar("CriterionType", bound=Criterion)


def defaults(entries: Iterable[CriterionType], instance: Instance) -> list[CriterionType]:
    """The axioms or metrics to report when none is named."""

    def is_default(entry: Criterion) -> bool:
        if entry.default_when is None:
            return entry.default
        return bool(call_plugin(entry.label, entry.default_when, instance))

    return [entry for entry in entries if is_default(entry) and not entry.refusal(instance)]
