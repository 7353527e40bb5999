import openpyxl
import pytest

from manna_core import InputError, Instance, read_allocation, read_instance

INSTANCE = Instance(
    [[1, 2, 3]] * 3, agents=["Ann", "Zoë", "Cy"], items=["piano", "old cat", "bins"]
)
BARE = {"Ann": ["piano", "old cat"], "Zoë": ["bins"]}
NUMBERED = Instance([[1, 2], [3, 4]])


@pytest.fixture
def owners(write):
    def read(content, name="a.csv", instance=INSTANCE):
        return read_allocation(write(name, content), instance).owners

    return read


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        {"schema": 1, "status": "found", "allocation": BARE, "utilities": {"Ann": "3"}},
        {"schema": 1, "audits": [{"allocation": BARE}]},
        '{"Ann": ["piano", "old cat"], "Zoë": "bins", "Cy": []}'.encode("utf-16"),
        [{"agent": agent, "item": item} for agent in BARE for item in BARE[agent]],
        "agent,item,utility\nAnn,piano,1\nAnn,old cat,2\nZoë,bins,3\n",
        "Chore;Who\npiano;Ann\nold cat;Ann\nbins;Zoë\n".encode("cp1252"),
        "Ann,piano\nZoë,bins\nAnn,old cat\n",
        "piano\tAnn\nold cat\tAnn\nbins\tZoë\n",
        "Our flat\n\nWer,Was\n ann , Piano\nANN,old  cat,\nzoe\u0308,bins\n",
        "Ann,piano,old cat\nZoë,bins\nCy\n",
        "name,items\nAnn,piano,old cat\nZoë,bins\nCy,\n",
        'name,items\nAnn,"piano, old cat"\nZoë,bins\nCy,-\n',
        "Ann,piano; old cat\nZoë,bins\nCy,none\n",
        "Ann: piano, old cat\nZoë: bins\nCy:\n",
        "Ann: piano and old cat\nZoë bins\n",
    ],
)
def test_each_way_to_write_one(owners, content):
    assert owners(content, "a.txt") == (0, 0, 1)


def test_a_workbook(owners, workbook):
    assert owners(workbook(A=[["item", "agent"], [1, 2], [2, 1]]), "a.xlsx", NUMBERED) == (1, 0)


def test_the_names_tell_the_code_page(owners):
    instance = Instance({"Анна": {"стол": 1}, "Олег": {"стол": 1}})
    assert owners("стол;Олег\n".encode("cp1251"), instance=instance) == (1,)


def test_agents_may_be_called_like_keys_and_headings(owners):
    instance = Instance([[1, 1]] * 3, agents=["allocation", "schema", "agent"], items=["item", "x"])
    bare = {"allocation": ["x"], "schema": ["item"]}
    assert owners(bare, "a.json", instance) == (1, 0)
    assert owners({"schema": 1, "allocation": bare}, "a.json", instance) == (1, 0)
    assert owners("agent,item\nschema,x\n", instance=instance) == (2, 1)
    assert owners("agent,item\nschema,x\nschema,item\n", instance=instance) == (1, 1)


def test_numbers_tell_the_column_order_only_if_one_order_fits(owners):
    assert owners("1,1\n1,2\n", instance=NUMBERED) == (0, 0)
    assert owners("1,2\n2,2\n", instance=NUMBERED) == (1, 1)
    three = Instance([[1, 2, 3]] * 3)
    with pytest.raises(InputError, match="Add the header agent,item or item,agent"):
        owners("1,2\n2,3\n3,1\n", instance=three)
    assert owners("item,agent\n1,2\n2,3\n3,1\n", instance=three) == (1, 2, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Ann,piano\nAnn,old cat\nZoë,bin\n", 'row 3: the instance has no item "bin". Did you'),
        ("Ann,piano\nAnn,old cat\nBo,bins\n", 'row 3: the instance has no agent "Bo"'),
        ("Ann,piano\nAnn,bins\nCy,piano\n", 'row 3: "piano" is also given in row 1'),
        ("Ann,piano\n", 'Nobody receives "old cat" and "bins"'),
        ("agent,item\n,piano\n", "row 2: the row names no agent"),
        ('{"Ann": ["piano"], "Ann": ["bins"]}', 'the key "Ann" comes a second time'),
        ({"Ann": ["piano"], "Cy": ["piano"]}, "Give each item once"),
        ({"Ann": {"piano": 1}}, "not a list of names"),
        ({"schema": 1, "status": "none", "allocation": None}, "holds no allocation"),
        ({"schema": 1, "audits": [{"allocation": BARE}] * 2}, "no single allocation"),
        ([[0, 1], [2], []], "this is no allocation"),
        ("Анна,piano\n".encode("cp1251"), "is in. Save the allocation by itself, as CSV in UTF-8."),
    ],
)
def test_what_is_refused(owners, content, cause):
    with pytest.raises(InputError) as caught:
        owners(content, "a.txt")
    assert str(caught.value).startswith("a.txt")
    assert cause in str(caught.value)


SHARED = INSTANCE.replace(copies="0..2")


@pytest.mark.parametrize(
    "content",
    [
        {"schema": 2, "allocation": {"Ann": ["piano", "bins"], "Zoë": ["piano"]}},
        "agent,item,utility\nAnn,piano,1\nAnn,bins,3\nZoë,piano,1\n",
        "Ann: piano, bins\nZoë: piano\n",
        "piano,Ann\npiano,Zoë\nbins,Ann\n",
        "piano,Ann,Zoë\nold cat\nbins,Ann\n",
        "item,agents\npiano,Ann; Zoë\nold cat,\nbins,Ann\n",
        "item,agents\npiano,Ann,Zoë\nold cat,nobody\nbins,Ann\n",
        "paper,reviewer 1,reviewer 2\npiano,Ann,Zoë\nold cat,,\nbins,,Ann\n",
    ],
)
def test_an_item_may_have_several_holders_or_none(write, content):
    assert read_allocation(write("a.txt", content), SHARED).bundles == ((0, 2), (0,), ())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Ann,piano\nAnn,piano\n", 'row 2: "piano" is also given to Ann in row 1'),
        ("Ann,piano\nZoë,piano\nCy,piano\n", "breaks 1 quota"),
        ("Anne,pianos\nCy,bins\n", 'row 1: the instance has no item "pianos"'),
    ],
)
def test_what_is_refused_under_quotas(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_allocation(write("a.txt", content), SHARED)


@pytest.mark.slow
def test_mannas_own_workbook_is_read_back_if_its_sheets_agree(manna, write, tmp_path):
    bids, path = write("b.csv", "name,a,b\nAnn,3,1\nBen,1,3\n"), tmp_path / "result.xlsx"
    assert manna("allocate", bids, "-o", path).status == 0
    instance = read_instance(bids)
    assert read_allocation(path, instance).bundles == ((0,), (1,))
    book = openpyxl.load_workbook(path)
    book["By item"]["B2"] = "Ben"
    book.save(path)
    with pytest.raises(InputError, match=r'only one of the sheets .* gives "a" to "Ann"'):
        read_allocation(path, instance)
    del book["By agent"]
    book.save(path)
    assert read_allocation(path, instance).bundles == ((), (0, 1))
