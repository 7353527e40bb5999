"""The public contract as a set of facts. `python -m tests.contract` pins the new ones."""

import contextlib
import inspect
import io
import json
import re
from pathlib import Path

import attrs

import manna_core
from manna_core import current_registry, hookspecs, testing
from manna_core.cli.main import build_app, main
from manna_core.registry import KINDS

DATA = Path(__file__).parent / "data"
PINNED = DATA / "contract.json"
HOME = str(DATA / "schema-1" / "instance.json")

# Manna builds these; programs only read them.
RESULTS = {
    "Audit",
    "AuditSet",
    "Comparison",
    "Falsification",
    "Finding",
    "Problem",
    "Proof",
    "Rotation",
    "Settlement",
    "Solution",
    "View",
}
OPAQUE = {"Array", "Condition", "Exact", "Formula", "Term"}
DOCUMENTS = {
    "allocate": ["allocate", HOME, "--metric", "nash"],
    "audit": ["audit", HOME],
    "solve": ["solve", HOME],
    "rotate": ["rotate", HOME, "--rounds", "2"],
    "settle": ["settle", HOME],
    "lottery": ["lottery", HOME, "--metric", "utilitarian"],
    "public lottery": ["lottery", HOME, "--rule", "probabilistic-serial", "--public"],
    "draw": ["draw", str(DATA / "schema-3" / "lottery.json"), "--seed", "1"],
    "falsify": ["falsify", "round-robin", "--tries", "5"],
    "prove": ["prove", "exists", "EF", "--agents", "2", "--items", "1"],
    "compare": ["compare", "--rule", "round-robin", "--count", "2"],
    "generate": ["generate", "--agents", "2", "--items", "2"],
    "list": ["list"],
    "show": ["show", "round-robin"],
}
BY_NAME = {"axioms", "guarantees", "metrics"}
FREE_FORM = {
    "allocation",
    "rounds",
    "history",
    "envy",
    "expected",
    "payments",
    "budgets",
    "utilities",
    "witness",
    "parameters",
}


def signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"call {name} requires ({', '.join(required)})"
    for position, parameter in enumerate(parameters):
        place = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {position}"
        yield f"call {name} takes {parameter.name} {place}"


def members(name, cls):
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else []
    for member in {*dir(cls), *fields, *inspect.get_annotations(cls)}:
        if not member.startswith("_"):
            yield f"attribute {name}.{member}"
            if inspect.isroutine(value := getattr(cls, member, None)) and callable(value):
                yield from signature(f"{name}.{member}", value)


def python_api():
    for module in (manna_core, testing):
        for name in module.__all__:
            yield f"name {module.__name__}.{name}"
            value = getattr(module, name)
            if name in OPAQUE or name == "hookimpl":
                continue
            if isinstance(value, type) and issubclass(value, Exception):
                yield from (f"error {name} is {base.__name__}" for base in value.__mro__[1:-2])
                continue
            if isinstance(value, type):
                yield from members(name, value)
            if name not in RESULTS:
                yield from signature(name, value)
    for name, hook in vars(hookspecs).items():
        if name.startswith("manna_"):
            yield from signature(f"hook {name}", hook)


def registered():
    for kind in KINDS:
        for entry in getattr(current_registry(), kind):
            yield from (f"{entry.kind} {name}" for name in (entry.name, *entry.aliases))
            yield from (
                f"rule {entry.name} is {claim}" for claim in getattr(entry, "guarantees", ())
            )
            yield from (f"model {entry.name} takes {p}" for p in getattr(entry, "parameters", ()))


def flags():
    root = build_app()
    for name, command in {"manna": root, **root.commands}.items():
        for parameter in command.params:
            options = [*parameter.opts, *parameter.secondary_opts]
            yield from ((name, option) for option in options if option.startswith("-"))


def json_keys(path, value):
    if isinstance(value, list):
        for entry in value:
            yield from json_keys(f"{path}[]", entry)
    elif isinstance(value, dict):
        by_name = path.rpartition(".")[2] in BY_NAME
        for key, entry in value.items():
            inner = f"{path}.{'*' if by_name else key}"
            yield f"json {inner}"
            if key not in FREE_FORM:
                yield from json_keys(inner, entry)


def documents():
    for name, arguments in DOCUMENTS.items():
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main([*arguments, "--format", "json"])
        yield from json_keys(name, json.loads(out.getvalue()))


def facts():
    typed = (f"flag {command} {flag}" for command, flag in flags())
    return {*python_api(), *registered(), *typed, *documents()}


def pinned():
    return set(json.loads(PINNED.read_text(encoding="utf-8")))


def broken(facts):
    """The pinned facts that no longer hold. A call may come to need fewer arguments."""

    def requirements(facts):
        found = (re.fullmatch(r"(call .*) requires \((.*)\)", fact) for fact in facts)
        return {x[0]: (x[1], set(x[2].split(", ")) - {""}) for x in found if x}

    now, lost = dict(requirements(facts).values()), pinned() - facts
    eased = requirements(lost).items()
    return lost - {fact for fact, (call, needed) in eased if call in now and now[call] < needed}


if __name__ == "__main__":
    text = json.dumps(sorted(pinned() | facts()), indent=0, ensure_ascii=False)
    PINNED.write_text(text + "\n", encoding="utf-8")
