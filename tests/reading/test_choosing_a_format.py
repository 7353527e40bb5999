"""Standard input, and formats from other packages."""

from types import SimpleNamespace

import pytest

from manna_core import (
    Instance,
    MannaWarning,
    PluginError,
    Registry,
    Sheet,
    file_format,
    hookimpl,
    read_allocation,
    read_instance,
)

PLAIN = Instance([[2, 1], [1, 2]])
RANKED = "# NUMBER ALTERNATIVES: 2\n1: 1,2\n1: 2,1\n"


def registry_with(*formats):
    return Registry(plugins=[SimpleNamespace(manna_formats=hookimpl(lambda: list(formats)))])


@file_format("stars", extensions=["stars"], detect=lambda source: source.data.startswith(b"*"))
def stars(source, options):
    source.notes.append("Stars.")
    return Sheet(line.split("*")[1:] for line in source.text.splitlines())


@pytest.mark.parametrize(
    "content", ["2,1\n1,2\n", "2 1\n1 2\n", " [[2,1],[1,2]]", "2 2\n\n2 1\n1 2\n\n1 1"]
)
def test_standard_input_is_known_by_its_content(pipe, content):
    pipe(content)
    assert read_instance("-") == PLAIN


def test_so_are_rankings_and_workbooks(pipe, workbook):
    pipe(RANKED)
    assert read_instance("-", scoring="2,1") == PLAIN
    pipe(workbook(Bids=[[2, 1], [1, 2]]))
    assert read_instance("-") == PLAIN


@pytest.mark.slow
def test_a_command_reads_standard_input(manna, pipe):
    pipe("agent,a\nAnn,\n")
    assert manna("audit", "-").err.startswith('standard input, row 2, column "a"')
    pipe("agent,a\nAnn,\n")
    assert manna("allocate", "-", "--missing", "-1", "--format", "json").json["utilities"] == {
        "Ann": "-1"
    }


def test_the_extension_may_be_in_capitals_or_unknown(read):
    assert read("[[2,1],[1,2]]", "T.JSON") == read("2\t1\n1\t2", "t.dat") == PLAIN


def test_another_format_gets_every_option_and_standard_input(read, pipe, write):
    registry = registry_with(stars)
    content = "*item*Ann\n*a*yes\n*b*\n"
    options = {"labels": "yes=3", "missing": 1, "costs": True, "registry": registry}
    instance = read(content, "t.stars", **options)
    assert instance == Instance({"Ann": {"a": -3, "b": -1}})
    assert instance.notes[0] == "Stars."
    pipe(content)
    assert read_instance("-", **options) == instance
    path = write("a.stars", "*Ann*a*b\n")
    assert read_allocation(path, instance, registry=registry).owners == (0, 0)


def test_a_format_may_build_the_instance_itself(read):
    @file_format("own", extensions=[".own"], options=["missing"])
    def own(source, options):
        return Instance([[options.missing]], notes=["Mine."])

    with pytest.warns(MannaWarning, match="--ignore-row does not apply") as caught:
        instance = read(
            "x", "t.own", missing=2, costs=True, ignore_rows=1, registry=registry_with(own)
        )
    assert (instance, instance.notes, len(caught)) == (Instance([[-2]]), ("Mine.",), 1)


def test_the_quotas_of_such_an_instance_are_kept(read):
    limited = PLAIN.replace(load=1)
    registry = registry_with(
        file_format("own", extensions=[".own"])(lambda source, options: limited)
    )
    assert read("x", "t.own", registry=registry) == limited
    assert read("x", "t.own", registry=registry, ignore_constraints=True) == PLAIN


def test_two_claims_are_settled_by_the_user(read, refusal):
    rival = file_format("rival", extensions=["stars"], detect=lambda source: True)(stars.function)
    registry = registry_with(stars, rival)
    assert "--input-format with" in refusal("*1", "t.stars", registry=registry)
    assert read("*1", "t.stars", registry=registry, input_format="rival") == Instance([[1]])


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        lambda source, options: 1 / 0,
        lambda source, options: [[1]],
        lambda source, options: Sheet([1 / n] for n in (1, 0)),
        lambda source, options: Sheet([[1]], agents=["Ann"]),
        lambda source, options: Sheet([[1]], constraints={"loads": 1}),
        lambda source, options: Sheet([[1]], defaults={"absent": 0}),
    ],
)
def test_a_broken_format_is_named(read, function):
    registry = registry_with(file_format("broken", extensions=[".b"])(function))
    with pytest.raises(PluginError, match='The format "broken"'):
        read("1", "t.b", registry=registry)


def test_a_broken_claim_stops_no_other_format(read):
    registry = registry_with(file_format("broken", detect=lambda source: 1 / 0)(stars.function))
    with pytest.warns(MannaWarning, match='The format "broken"'):
        assert read("2,1\n1,2", "t.txt", registry=registry) == PLAIN
