import base64
import re
import struct
import zlib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

from manna_core import Allocation, Instance, audit, audit_rules, render
from manna_core.reports.blocks import Bar, Chart, Code, Heading, Paragraph, Table, Utilities
from manna_core.reports.characters import printable
from manna_core.reports.organiser.accounts import accounts
from manna_core.reports.render import render_html
from manna_core.reports.web.heat_map import SHADES, HeatMap
from tests import reference
from tests.reports.samples import AWKWARD, Parsed, awkward, dealt, house, page
from tests.strategies import divisions


def test_a_household_sees_its_bundles_its_envy_and_each_account():
    report = Parsed(render(house()))
    assert report.texts(".card") == ["Ann7 piano7", "Ben2 cat2", "Zoë-3 dishes-3"]
    assert report.texts(".own") == ["7own", "2own", "-3own"]
    assert report.texts(".shade-4") == ["5envy 8"]
    assert [text for text in report.texts("title") if "envies" in text] == [
        "Ben envies Ann by 4",
        "Zoë envies Ann by 8",
        "Zoë envies Ben by 4",
    ]
    assert report.texts(".owned") == ["7", "2", "-3"]
    assert report.texts(".account") == [
        "Ann ✓ envies nobody ✓ has an equal share "
        "Ann values their own bundle at 7. No swap would help: the best of the other bundles, "
        "Ben's, is worth 1 to Ann. All the items together are worth 6 to Ann, so an equal share "
        "is 2. Ann has more than that.",
        "Ben ~ envy within one item ✗ below an equal share "
        "Ben values their own bundle at 2 and Ann's at 6, which is 4 more. One item makes up the "
        'gap: without "piano", Ann\'s bundle would be worth 0 to Ben. All the items together are '
        "worth 7 to Ben, so an equal share is 7/3 (about 2.33). Ben is 1/3 (about 0.333) short of "
        "that.",
        "Zoë ✗ envy beyond one item ✗ below an equal share "
        "Zoë values their own bundle at -3 and Ann's at 5, which is 8 more. No single item makes "
        'up the gap: even without "piano", Ann\'s bundle would be worth 0 to Zoë. Zoë also envies '
        "Ben. All the items together are worth 3 to Zoë, so an equal share is 1. Zoë is 4 short "
        "of that.",
    ]


@pytest.mark.slow
@given(divisions(max_agents=4))
def test_accounts_agree_with_the_definitions(division):
    rows, bundles = division
    found = list(accounts(Allocation(Instance(rows), bundles)))
    for agent, account in enumerate(found):
        # With the others indifferent to everything, an axiom speaks of this agent alone.
        alone = [row if a == agent else [0] * len(row) for a, row in enumerate(rows)]
        assert (account.envy == "none") == reference.ef(alone, bundles)
        assert (account.envy != "serious") == reference.ef1(alone, bundles)
        assert account.has_share == reference.prop(alone, bundles)
        assert ("No single item" in account.on_envy) == (account.envy == "serious")
        assert ("short of" in account.on_share) != account.has_share


def test_an_account_speaks_of_the_envy_that_no_item_mends_even_if_another_is_greater():
    instance = Instance([[9, 1, 1, 1]] * 3)
    account = next(accounts(Allocation(instance, [[], [0], [1, 2, 3]])))
    assert account.on_envy.startswith("Agent 1 values their own bundle at 0 and agent 3's at 3")


def test_an_account_may_drop_a_chore_of_ones_own():
    account = next(accounts(Allocation(Instance([[-5, 1]] * 2), [[0], [1]])))
    assert "even without item 1, agent 1's bundle would be worth 0 to agent 1" in account.on_envy


@pytest.mark.slow
@given(divisions(max_agents=4))
def test_the_heat_map_is_exact_and_darker_for_more_envy(division):
    rows, bundles = division
    pairs = [pair for row in HeatMap(Allocation(Instance(rows), bundles)).rows() for pair in row]
    for pair in pairs:
        own, other = (
            reference.worth(rows, pair.agent, bundles[b]) for b in (pair.agent, pair.holder)
        )
        assert (pair.worth, pair.amount, pair.shade > 0) == (other, other - own, other > own)
    shades = [pair.shade for pair in sorted(pairs, key=lambda pair: pair.amount)]
    assert shades == sorted(shades)
    assert shades[-1] in (0, len(SHADES) - 1)


def test_the_shades_keep_their_order_in_grey():
    greys = [np.dot(list(bytes.fromhex(shade[1:])), [0.3, 0.59, 0.11]) for shade in SHADES]
    assert max(np.diff(greys)) < -15


@pytest.mark.slow
def test_one_envious_pair_among_many_agents_stays_visible():
    matrix = np.eye(300, dtype=int)
    matrix[7, 200] = 2
    report = Parsed(render(Allocation.from_owners(Instance(matrix), range(300))))
    png = base64.b64decode(report.find("img")[0]["src"].removeprefix("data:image/png;base64,"))
    assert struct.unpack(">II", png[16:24]) == (150, 150)
    lines = np.frombuffer(zlib.decompress(png[png.index(b"IDAT") + 4 :]), np.uint8)
    assert np.argwhere(lines.reshape(150, 151)[:, 1:]).tolist() == [[3, 100]]


def test_every_verdict_stands_with_its_witness():
    result = audit_rules(house().instance, allocations=[house(), [[1], [2], [0]]])
    report = Parsed(render(result))
    failures = [v for a in result.audits for v in a.axioms.values() if v.status == "fails"]
    assert failures
    assert {verdict.explanation for verdict in failures} <= set(report.texts(".evidence"))
    assert len(report.find(".study")) == 2


def test_a_verdict_needs_no_colour():
    marks = Parsed(render(audit(house().instance, house(), axioms=["EF", "PROP1"]))).texts(".mark")
    assert marks[:2] == ["✓ holds", "✗ fails"]


@pytest.mark.parametrize("n_agents", [5, len(AWKWARD)])
def test_names_stay_text(n_agents):
    names = AWKWARD[7:12] if n_agents == 5 else AWKWARD
    instance = Instance(awkward().instance.matrix[:n_agents], agents=names, items=AWKWARD)
    allocation = Allocation.from_owners(instance, np.arange(len(AWKWARD)) % n_agents)
    document = render(audit(instance, allocation, axioms=["EF1"]))
    report = Parsed(document)
    assert not report.find("script")
    assert not re.search("[\x1b\x9b\u202e]", document)
    assert set(map(printable, AWKWARD)) <= set(report.texts("span"))
    assert set(report.texts("bdi")) == {"שרה"}


def test_a_report_is_self_contained():
    document = render(dealt(40, 80))
    report = Parsed(document)
    addresses = [e[key] for e in report.elements for key in ("src", "href") if key in e]
    assert addresses
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert not re.search(r"url\(|@import|https?:", document)
    assert any("default-src 'none'" in meta.get("content", "") for meta in report.find("meta"))


@pytest.mark.slow
def test_a_committee_gets_every_bundle_in_a_small_file():
    allocation = dealt(201, 613)
    document = render(allocation)
    lines = Parsed(document).texts(".receives")
    listed = [tuple(int(o) - 1 for o in re.findall(r"item (\d+)", line)) for line in lines]
    assert tuple(listed) == allocation.bundles
    assert len(document) < 250_000


@pytest.mark.slow
def test_thousands_of_agents_are_listed_without_comparing_every_pair():
    allocation = dealt(2001, 2)
    assert len(Parsed(render(allocation)).find("li")) == 2001
    assert "values" not in vars(allocation.batch)


def test_a_wide_table_is_split_and_loses_nothing():
    numbers = list(range(10**6, 10**6 + 40))
    report = Parsed(render_html(page(Table(["rule", *"m" * 40], [["r", *numbers]]))))
    assert len(report.find("table")) > 1
    assert report.texts("td") == list(map(str, numbers))


def test_many_items_go_down_the_page_with_their_marks():
    instance = Instance([range(12), range(100, 112)])
    allocation = Allocation.from_owners(instance, [0] * 11 + [1])
    report = Parsed(render_html(page(Utilities(instance, allocation))))
    assert report.texts("thead")[0] == "item \\ agent12"
    assert report.texts(".owned") == [*map(str, range(11)), "111"]


@pytest.mark.slow
def test_a_matrix_that_is_cut_short_says_so():
    assert "Only 200 rows and 100 columns are shown" in render(dealt(100, 300).instance)
    assert "Only" not in render(dealt(10, 30).instance)


def test_a_chart_never_rounds_to_all_or_none():
    bars = [Bar("a", 1, 0.9, 1), Bar("b", 0.99999, 0.5, 1), Bar("c", 0.00001, 0, 0.125)]
    chart = Parsed(render_html(page(Chart("EF", bars))))
    assert chart.texts(".figure") == ["100%", ">99%", "<1%"]
    assert chart.find(".interval")[0]["style"] == "left:90.00%;width:10.00%"


def test_plain_blocks():
    blocks = [Paragraph("<b>", "alert"), Code("a < b\n  c"), Table(["x"], [[Fraction(1, 3)]])]
    report = Parsed(render_html(page(*blocks, *map(Heading, "ABCD"))))
    assert report.texts(".alert") == ["<b>"]
    assert report.find("code")[0]["text"] == "a < b\n  c"
    assert report.texts("td") == ["1/3"]
    targets = [f"#{section['id']}" for section in report.find("section")[1:]]
    assert [link["href"] for link in report.find("a")] == targets
