"""Instances and helpers that the tests of several formats share."""

from html.parser import HTMLParser

import numpy as np

from manna_core import Allocation, Instance
from manna_core.reports.blocks import Page

HOUSE = {
    "Ann": {"piano": 7, "cat": 1, "dishes": -2},
    "Ben": {"piano": 6, "cat": 2, "dishes": -1},
    "Zoë": {"piano": 5, "cat": 1, "dishes": -3},
}
AWKWARD = [
    "=1+1",
    "+44 20",
    "-dash",
    "@home",
    "'quoted",
    'say "hi", twice; thrice',
    "two\nlines",
    "<script>alert(1)</script>",
    "[bold red]rich[/]",
    "\x1b[2Jwipe\x9b",
    r"\input{x} 100% $&#_^~",
    "{{ 7 * 7 }}",
    "李娜",
    "שרה",
    "a\u202eb",
]


def house():
    """Ann envies nobody, Ben envies Ann within one item, and Zoë envies her beyond one."""
    return Allocation(Instance(HOUSE), [[0], [1], [2]])


def awkward():
    size = len(AWKWARD)
    instance = Instance(np.arange(size * size).reshape(size, size), agents=AWKWARD, items=AWKWARD)
    return Allocation.from_owners(instance, range(size))


def dealt(n_agents, n_items, largest=1):
    matrix = np.random.default_rng(0).integers(-largest, largest + 1, (n_agents, n_items))
    return Allocation.from_owners(Instance(matrix), np.arange(n_items) % n_agents)


def page(*blocks):
    return Page("Title", lambda: blocks, dict, lambda: blocks[0])


class Parsed(HTMLParser):
    """The elements of a document, each with its text. Refuses tags that do not nest."""

    def __init__(self, document):
        super().__init__()
        self.elements, self._open = [], []
        self.feed(document)
        assert not self._open

    def handle_startendtag(self, tag, attributes):
        self.elements.append({**dict(attributes), "tag": tag, "text": ""})

    def handle_starttag(self, tag, attributes):
        self.handle_startendtag(tag, attributes)
        if tag not in ("meta", "link", "img"):
            self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop()["tag"] == tag

    def handle_data(self, data):
        for element in self._open:
            element["text"] += data

    def find(self, name):
        """By tag, or by class after a dot."""
        return [
            element
            for element in self.elements
            if name in (element["tag"], *(f".{c}" for c in element.get("class", "").split()))
        ]

    def texts(self, name):
        return [" ".join(element["text"].split()) for element in self.find(name)]
