"""A false condition as a sentence, once in names and once in numbers.

Negations move inward, so the sentence is a list of comparisons of which one is needed and none is
true. Of a long list it tells the nearest miss. A term that speaks of another allocation, or of only
some items, has a letter before it, and so has a share, for the split that reaches it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from manna_core.formulas.atoms import Bundles
from manna_core.formulas.expressions import MOST_SHOWN, OPPOSITES, Condition, Scene, Term
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact, format_exact
from manna_core.model.verdict import Verdict
from manna_core.model.wording import listing

_DEEPEST = 6
"""Levels of a term that are written out. Below them stands the value alone."""
_MOST_ITEMS_TOLD = 20
"""With more items, only the witness lists an allocation."""
_LETTERS = "XYZ"
_LONGEST = 200
"""Characters of a clause and its reading, which are then about two lines of a report."""


class _Need(NamedTuple):
    """A comparison that could mend a condition, and whether it would have to be true."""

    node: Condition
    wanted: bool
    words: str
    """The author's own, on why a condition around it fails."""

    @property
    def miss(self) -> tuple[bool, Exact]:
        """Lowest for the one that is nearest to being met."""
        if self.node.op not in OPPOSITES:
            return True, int(self.node.op == "truth")
        return False, abs(self.node.args[0].known - self.node.args[1].known)


def failing_clause(condition: Condition, instance: Instance) -> Verdict:
    legend = _Legend(instance)
    needs = list(_needs(condition, legend))
    witness: dict[str, Any] = _written(needs, legend, _DEEPEST)
    told, rest = _lead(needs, witness, legend)
    sentence = f"It needs {told['clause']}, but here that reads {told['reading']}.{rest}"
    words = list(dict.fromkeys(need.words for need in needs))
    if all(need.node.op == "truth" for need in needs):
        sentence, witness = (
            "" if any(words) else "Nothing here meets what the formula asks for.",
            {},
        )
    if condition.op == "not" and condition.args[0].op == "every":
        sentence = f"It asks for an allocation, and no such allocation exists. {sentence}"
    if any(words):
        own = min((need for need in needs if need.words), key=lambda need: need.miss).words
        witness["because"] = own
        sentence = f"{own[0].upper()}{own[1:]}{'.' * (own[-1] not in '.!?')} {sentence}".rstrip()
    explanation = " ".join([sentence, *legend.sentences(told["clause"])])
    return Verdict("fails", explanation=explanation, witness=witness | legend.witness() or None)


def _written(needs: Sequence[_Need], legend: _Legend, depth: int) -> dict[str, str]:
    more = ["…"] * (len(needs) > MOST_SHOWN)
    return {
        key: " or ".join([writer.condition(*need[:2]) for need in needs[:MOST_SHOWN]] + more)
        for key, writer in (("clause", _Writer(legend, depth)), ("reading", _Writer(None, depth)))
    }


def _lead(
    needs: Sequence[_Need], whole: dict[str, str], legend: _Legend
) -> tuple[dict[str, str], str]:
    """The whole if it is short. Else the nearest miss in less detail, and a word on the others."""
    if len(needs) <= MOST_SHOWN and sum(map(len, whole.values())) <= _LONGEST:
        return whole, ""
    nearest = min(needs, key=lambda need: (not need.words, need.miss))
    for depth in range(_DEEPEST, 0, -1):
        told = _written([nearest], legend, depth)
        if sum(map(len, told.values())) <= _LONGEST:
            break
    rest = f" That is the nearest of {len(needs):,} ways to meet it, which all fail."
    return told, rest * (len(needs) > 1)


def _needs(condition: Condition, legend: _Legend) -> Iterator[_Need]:
    waiting = [_Need(condition, True, "")]
    while waiting:
        node, wanted, words = need = waiting.pop()
        if node.op == "not":
            waiting.append(_Need(node.args[0], not wanted, words))
        elif node.op == "because":
            waiting.append(_Need(node.args[0], wanted, words or node.args[1].strip()))
        elif node.op in ("all", "any"):
            waiting += [_Need(part, wanted, words) for part in reversed(node.args)]
        elif node.op == "every":
            example, count = node.args
            assert node.scene is not None
            if not wanted:
                legend.one_of[node.scene] = count
            waiting.append(_Need(example, wanted, words))
        else:
            yield need


class _Legend:
    """The letters of the scenes and the splits that a sentence speaks of."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._letters: dict[Scene | Bundles, str] = {}
        self.one_of: dict[Scene, int] = {}
        """Those that are an example of so many allocations, which all fail."""

    def letter(self, of: Scene | Bundles) -> str:
        lap, position = divmod(len(self._letters), len(_LETTERS))
        return self._letters.setdefault(of, f"{_LETTERS[position]}{lap + 1 if lap else ''}")

    def sentences(self, text: str) -> Iterator[str]:
        """What each letter in the text stands for."""
        used = set(re.findall(rf"\b([{_LETTERS}]\d*)\.", text))
        for letter, parts in self._named_splits().items():
            if letter not in used:
                continue
            told = sum(map(len, parts)) <= _MOST_ITEMS_TOLD >= len(parts)
            how = f"into {listing(list(map(_braced, parts)), most=len(parts))}"
            yield f"{letter} is a best split, {how if told else 'which the witness lists'}."
        for scene, letter in self._letters.items():
            if letter not in used or not isinstance(scene, Scene):
                continue
            told = len(scene.positions) <= _MOST_ITEMS_TOLD
            what = "an allocation" if scene.is_other else "this allocation"
            if scene.bundles is None:
                what = "this instance"
            people = list(map(self.instance.agent_label, self._agents(scene)))
            if scene.agents is not None:
                what += f" among {listing(people)}"
            if len(scene.positions) < self.instance.n_items:
                items = _braced(self._items(scene)) if told else f"{len(scene.positions):,} items"
                what += f" with only {items}"
            if scene.is_other and told:
                bundles = zip(people, self._bundles(scene).values(), strict=True)
                gifts = [f"{who} {_braced(own)}" for who, own in bundles]
                what += f" that gives {listing(gifts)}"
            elif scene.is_other:
                what += " that the witness lists"
            yield f"{letter} is {what}."
            if count := self.one_of.get(scene):
                others = "There is no other." if count == 1 else f"All {count:,} fall short."
                yield f"It is only an example. {others}" if count > 1 else others

    def witness(self) -> dict[str, Any]:
        whole = self.instance.n_items
        named = [(s, x) for s, x in self._letters.items() if isinstance(s, Scene)]
        found = {
            "allocations": {x: self._bundles(s) for s, x in named if s.bundles is not None},
            "parts": {x: self._items(s) for s, x in named if len(s.positions) < whole},
            "groups": {x: self._names(s) for s, x in named if s.agents is not None},
            "splits": self._named_splits(),
        }
        return {key: value for key, value in found.items() if value}

    def _items(self, scene: Scene) -> list[str]:
        return [self.instance.items[position] for position in scene.positions]

    def _agents(self, scene: Scene) -> Sequence[int]:
        return range(self.instance.n_agents) if scene.agents is None else scene.agents

    def _names(self, scene: Scene) -> list[str]:
        return [self.instance.agents[agent] for agent in self._agents(scene)]

    def _named_splits(self) -> dict[str, list[list[str]]]:
        items = self.instance.items
        splits = ((s, x) for s, x in self._letters.items() if not isinstance(s, Scene))
        return {x: [[items[o] for o in part] for part in s] for s, x in splits}

    def _bundles(self, scene: Scene) -> dict[str, list[str]]:
        items, owned = self._items(scene), zip(self._names(scene), scene.bundles or (), strict=True)
        return {agent: [items[item] for item in bundle] for agent, bundle in owned}


class _Writer:
    """Writes in names or, without a legend, in numbers."""

    def __init__(self, legend: _Legend | None, depth: int) -> None:
        self._legend, self._depth = legend, depth

    def condition(self, node: Condition, wanted: bool) -> str:
        if node.op in OPPOSITES:
            left, right = (self._term(side, self._depth) for side in node.args)
            return f"{left} {node.op if wanted else OPPOSITES[node.op]} {right}"
        if node.op == "truth" or self._legend is None:
            return "false"
        return f"{'' if wanted else 'not '}{self._call(node, 'owns', 'ao', node.args)}"

    def _term(self, node: Term, depth: int) -> str:
        assert node.known is not None
        if node.op == "utility" and self._legend:
            return self._call(node, "utility", "ao", node.args)
        if node.op == "named" and self._legend:
            name, arguments, _ = node.args
            if name == "maximin":
                who = self._legend.instance.agent_label(arguments[0])
                return f"{self._legend.letter(arguments[1])}.maximin({who})"
            return self._call(node, name, "o" if name == "top" else "aa", arguments)
        parts = _addends(node) if node.op == "sum" else node.args
        long = len(parts) > MOST_SHOWN
        if node.op in ("utility", "named") or not (parts and depth) or (long and not self._legend):
            return format_exact(node.known)
        if node.op == "product":
            left, right = (self._operand(part, depth - 1) for part in parts)
            return f"-{right}" if _is_negation(node) else f"{left} * {right}"
        parts = parts[:MOST_SHOWN]
        if node.op != "sum":
            texts = [self._term(part, depth - 1) for part in parts] + ["…"] * long
            return f"{node.op}({', '.join(texts)})"
        rest = [
            f" - {self._operand(part.args[1], depth - 1)}"
            if _is_negation(part)
            else f" + {self._operand(part, depth - 1)}"
            for part in parts[1:]
        ]
        return self._term(parts[0], depth - 1) + "".join(rest) + " + …" * long

    def _operand(self, node: Term, depth: int) -> str:
        while node.op == "sum" and len(node.args) == 1:
            [node] = node.args
        text = self._term(node, depth)
        return f"({text})" if (node.op == "sum" and " " in text) or text[0] == "-" else text

    def _call(self, node: Term | Condition, name: str, kinds: str, places: tuple[int, ...]) -> str:
        """`kinds` has an `a` for each argument that is an agent, and an `o` for an item."""
        assert self._legend is not None
        instance = self._legend.instance
        labels = [
            (instance.agent_label if kind == "a" else instance.item_label)(place)
            for kind, place in zip(kinds, places, strict=False)
        ]
        letter = "" if node.scene is None else f"{self._legend.letter(node.scene)}."
        return f"{letter}{name}({', '.join(labels)})"


def _braced(items: list[str]) -> str:
    return f"{{{', '.join(items)}}}"


def _addends(node: Term) -> tuple[Term, ...]:
    """The parts of a sum. Python's own `sum` nests one as deep as it is long."""
    later: list[Term] = []
    while node.args and node.args[0].op == "sum" and node.args[0].args:
        later += reversed(node.args[1:])
        node = node.args[0]
    return (*node.args, *reversed(later))


def _is_negation(node: Term) -> bool:
    return bool(node.op == "product" and node.args[0].op == "number" and node.args[0].known == -1)
