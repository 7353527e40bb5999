"""Advice works as typed: take it out of the message, apply it, and run again.

To cover another message, add a case to `CASES`. If its advice is in words, add a row to `WORDED`.
"""

import random
import re
import shlex

import pytest

FORM = "name,a,b,c\nAnn,5,4,1\nBen,2,4,3\n"
CROWD = "name,a,b\nAnn,5,2\nBen,5,3\nCleo,5,1\nDev,4,1\nEve,1,4\n"
TWO_BOTTLENECKS = "name,a,b,c,d,e\nAnn,1,2,,,\nBen,,,1,2,\nCleo,,,,,1\nDev,,,,,2\nEve,,,,,3\n"
CASES = [
    # the utilities, the flags, and other files by name
    ("name,a,b\nAnn,1,\nBen,2,3\n", "", {}),
    ("name,a,b,c\nAnn,1,2,\nBen,2,3,\n", "", {}),
    ("name,a,b,c,d\nAnn,1,,,\nBen,2,3,,\n", "", {}),
    ('name,a,b\nAnn,"1,2,3",yes\nBen,"4, 5 or 6",a=b\n', "", {}),
    (f"name,a,b\nAnn,{'very ' * 12}much,1\nBen,2,it's $5!\n", "", {}),
    ("name,a,b,Total\nAnn,1,2,3\nBen,2,3,5\nSum,3,5,8\n", "", {}),
    ("name,a,b\nAnn,1,2\nAnn,2,3\nBen,1,1\n", "", {}),
    ("name,a,a\nAnn,1,2\nBen,2,3\n", "", {}),
    ("name,a,b\nAnn,1\nBen,2,3\n", "", {}),
    ("name;a;b\nAnn;1.200;2\nBen;2;3\n", "", {}),
    ("101,102,103\n1,2,3\n3,2,2\n", "", {}),
    ("name,a,b,city\nAnn,1,2,Oslo\nBen,2,3,Rome\n", "", {}),
    ("who,item,bid,score\nAnn,a,1,2\nAnn,b,2,3\n", "", {}),
    ("who,item,bid\nAnn,a,1\nAnn,b,2\nBen,a,1\n", "--copies 0..1", {}),
    ("who,item,bid,COI\nAnn,a,1,advisor\nAnn,b,2,\nBen,a,1,\nBen,b,1,\n", "", {}),
    ("# NUMBER ALTERNATIVES: 2\n1: 1,2\n1: 2\n", "", {}),
    ("name,a,b,c,d\nAnn,1,2,3,4\nBen,4,3,2,1\n", "--load 1", {}),
    (CROWD, "--load 1 --copies ..1", {}),
    (CROWD, "--load 1 --copies 3..4", {}),
    (CROWD, "--load 1 --copies '0 or 3..4'", {}),
    (CROWD, "--load 1 --copies '0 or 6'", {}),
    (CROWD, "--load 1 --copies ..5 --together 'a;b'", {}),
    (CROWD, "--load 999999999999999 --copies ..5", {}),
    (CROWD, "--load 999999999999999 --item-table t.csv", {"t.csv": "item,size\na,1e-9\nb,2e-9\n"}),
    (TWO_BOTTLENECKS, "--load ..1 --missing forbid", {}),
    (FORM, "--copies 2 --item-table t.csv", {"t.csv": "item,clash\na,Mon $9\nb,Mon $9\n"}),
    (FORM, "--item-table t.csv", {"t.csv": ",a,b\nHands wanted,1,2\nHow long,2,1\nFloor,1,1\n"}),
    (FORM, "--agent-table t.csv", {"t.csv": "who,mots\nAnn,2\n"}),
    (FORM, "--agent-table t.csv", {"t.csv": "who,max,capacity\nAnn,2,2\n"}),
    (FORM, "--agent-table t.csv", {"t.csv": "who;most\nAnn;1.200\n"}),
    (FORM, "--item-table t.csv", {"t.csv": "item,start,end\na,spring,autumn\n"}),
    (FORM, "--quotas t.csv", {"t.csv": "who,what,Is it so?\nAnn,a,yes\n"}),
    (FORM, "--quotas t.csv", {"t.csv": "who,what,kin,flag\nAnn,a,0,1\n"}),
    (FORM, "--quotas t.csv", {"t.csv": "agents,items,most,Fewest\nall,a,2,1\n"}),
]
WORDED = [
    # a pattern, and the flags that it stands for
    (r"the (copies|load) (?:fall )?to [\d,.]+ \(write (.*?)\)", r"--\1 '\2'"),
]
SWITCHES = "keep-all|(?:no-)?header|(?:no-)?row-names|ignore-constraints"
FLAG = rf"""--(?:(?:{SWITCHES})\b|[a-z-]+ (?:(?:"[^"]*"|'[^']*')+|[^\s"']*[^\s"'.,]))"""
MOST_STEPS = 5


def remedies(message):
    """Each is a list of arguments. Flags that stand side by side belong together."""
    message = re.sub(r"\(see --[a-z-]+\)|with --only-columns", "", message)
    typed = re.findall(rf"{FLAG}(?: {FLAG})*", message)
    typed += [x.expand(flags) for pattern, flags in WORDED for x in re.finditer(pattern, message)]
    return [shlex.split(text.replace("…", "1")) for text in typed]


def applied(arguments, remedy):
    """A flag that takes one value replaces its like."""
    if remedy[0] in ("--copies", "--load") and remedy[0] in arguments:
        at = arguments.index(remedy[0])
        arguments = arguments[:at] + arguments[at + 2 :]
    return arguments + remedy


def follow(manna, arguments, seen=()):
    """Each remedy must be accepted, and must end its fault. Returns whether a run succeeded."""
    run = manna("allocate", *arguments, "--rule", "max-utilitarian", "--format", "csv")
    if run.status == 0:
        return True
    trail = f"{shlex.join(map(str, arguments))}\n{run.err}"
    assert run.status == 2, trail
    assert run.err not in seen, f"the advice changed nothing: {trail}"
    assert len(seen) < MOST_STEPS, trail
    refused = (
        r"Usage:|^--|: --[a-z-]+ (must|names|describes|leaves|is for)|to ignore|more than once"
    )
    assert not (seen and re.search(refused, run.err)), f"the advice was refused: {trail}"
    steps = [follow(manna, applied(arguments, x), (*seen, run.err)) for x in remedies(run.err)]
    return any(steps)


@pytest.mark.slow
@pytest.mark.parametrize(("utilities", "flags", "files"), CASES)
def test_advice_leads_to_a_result(manna, write, monkeypatch, tmp_path, utilities, flags, files):
    monkeypatch.chdir(tmp_path)
    for name, content in {"u.txt": utilities, **files}.items():
        write(name, content)
    arguments = ["u.txt", *shlex.split(flags)]
    assert manna("allocate", *arguments).status == 2
    assert follow(manna, arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("utilities", "flags", "files"), [x for x in CASES if "--load" in x[1]])
def test_each_remedy_for_quotas_is_enough(
    manna, write, monkeypatch, tmp_path, utilities, flags, files
):
    monkeypatch.chdir(tmp_path)
    for name, content in {"u.txt": utilities, **files}.items():
        write(name, content)
    arguments = ["u.txt", *shlex.split(flags), "--rule", "max-utilitarian", "--format", "csv"]
    offered = remedies(manna("allocate", *arguments).err)
    assert any("--soft" in remedy for remedy in offered)
    for remedy in offered:
        assert manna("allocate", *applied(arguments, remedy)).status == 0, remedy


@pytest.mark.slow
@pytest.mark.parametrize(
    ("utilities", "flags", "advice"),
    [
        (CROWD, "--load 1 --copies ..1", "Raise the copies to 3 (write ..3)"),
        (TWO_BOTTLENECKS, "--load ..1 --missing forbid", "Raise the load to 2 (write ..2)"),
    ],
)
def test_a_remedy_gives_the_range_to_write(manna, write, utilities, flags, advice):
    assert advice in manna("allocate", write("u.csv", utilities), *flags.split()).err


@pytest.mark.slow
def test_the_advice_of_a_report_works_and_is_not_given_again(manna, write):
    rows = ["name," + ",".join("abcdefghijkl"), "Ann" + ",9" * 11 + ",0", "Ben" + ",-1" * 12]
    arguments = ["allocate", write("u.csv", "\n".join(rows)), "--rule", "max-utilitarian"]
    assert "--load even spreads" in manna(*arguments).out
    assert "the load is exactly 6" in manna(*arguments, "--load", "even").out
    arguments[1] = write("v.csv", "name,a,b\nAnn,1,9\nBen,0,1\n")
    assert "--willing 1 finds" in manna(*arguments, "--load", "1").out
    followed = manna(*arguments, "--load", "1", "--willing", "1").out
    assert "no item fell short" in followed
    assert "no willing holder" not in followed


ODD_CELLS = ["", "n/a", "yes", "1,2,3", "2, maybe", "x=y", "-", "don't", '5"', "no conflict", "$x!"]
ODD_HEADINGS = ["Total", "a", "7", "-x", "Price", "b, c", "Q1_*", "2..3", "Student ID", "it's"]


@pytest.mark.slow
def test_advice_on_spoilt_forms_works(manna, write):
    chance, solved = random.Random(0), 0
    for _ in range(60):
        rows = [["name", *"abcd"], *([x, *map(str, chance.sample(range(9), 4))] for x in "PQR")]
        for _ in range(chance.randint(1, 3)):
            row, column, kind = chance.randint(1, 3), chance.randint(1, 4), chance.randrange(4)
            if kind == 0:
                rows[0][column] = chance.choice(ODD_HEADINGS)
            for line in rows[1:] if kind == 1 else [rows[row]] * (kind > 1):
                line[column] = chance.choice(ODD_CELLS)
        lines = (",".join('"' + cell.replace('"', '""') + '"' for cell in row) for row in rows)
        solved += follow(manna, [write("u.csv", "\n".join(lines))])
    assert solved == 60


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        'name,Q1,Q2,Q3,Q4\nAnn,1,2,most of all,"1,2,3"\nBen,2,3,,\n',
        'name,art,law,bio\nAnn,1,2,"1,2,3"\nBen,2,3,"4,5,6"\n',
        "name,art,law,bio,gym\nAnn,1,,,\nBen,2,3,,\n",
    ],
)
def test_no_advice_drops_real_items(manna, write, content):
    run = manna("allocate", write("u.csv", content))
    assert run.status == 2
    assert "--ignore-column" not in run.err


def test_advice_to_drop_columns_by_number_names_them(manna, write):
    run = manna("allocate", write("u.csv", "name,art,bio,gym\nAnn,1,,\nBen,2,,\n"))
    assert '--ignore-column 3..4 (that is, "bio" and "gym")' in run.err
