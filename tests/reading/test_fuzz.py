"""Damaged files give an instance or an `InputError`: no crash, and no blame on a plugin."""

import io
import json
import random
import re
import warnings
import zipfile

import pytest

from manna_core import InputError, Instance, Quota, audit, read_allocation, read_instance

ROUNDS = 250
INSTANCE = Instance({"Ann": {"a": 1, "b": 2}, "1": {"a": 3, "b": 4}})
LIMITED = INSTANCE.replace(
    copies="0..2", load=[1, "..2"], forbidden=[(0, 1)], quotas=[Quota("each", [0, 1], most=1)]
)
SAMPLES = {
    "wide.csv": 'Flat\nagent,a,"b c",d\nAnn,1,-2.5,yes\nBen,"1,234",,3\n',
    "bare.csv": "1;2,5;3\n4;5;9\n",
    "bids.csv": "agent,item,bid\nAnn,1,1\nAnn,2,yes\nBen,1,3\n",
    "survey.csv": "Timestamp,Name,Rate it: [a],Rate it: [b]\n1/2/2024,Ann,4 - ok,5%\n",
    "own.json": json.dumps({"schema": 1, **INSTANCE.to_dict()}),
    "nested.json": '{"valuations": {"A": {"a": 1.5, "b": null}}, "item_conflicts": {"a": ["b"]}}',
    "records.json": '[{"name": "A", "a": 1}, {"name": "B", "a": 2}]',
    "t.cat": "# NUMBER ALTERNATIVES: 3\n# NUMBER CATEGORIES: 2\n"
    "# CATEGORY NAME 1: yes\n2: {1,2},{}\n",
    "t.toi": "# DATA TYPE: toi\n# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 3\n2: {1,2},3\n1: 2\n",
    "t.instance": "2 2\n\n1 2\n3 4\n\n1 2",
    "quotas.json": json.dumps({"schema": 2, **LIMITED.to_dict()}),
    "fairpyx.json": json.dumps(
        {
            "valuations": {"A": {"a": 1, "b": 2}},
            "agent_capacities": 2,
            "agent_entitlements": [1],
            "agent_conflicts": {"A": ["a"]},
            "item_capacities": {"a": 1},
            "item_weights": {"b": 2},
            "item_categories": {"c": ["a", "b"]},
            "agent_category_capacities": {"A": {"c": 1}},
        }
    ),
    "hotcrp.csv": "paper,title,email,conflict,preference\n1,T,a@x.org,conflict,\n2,U,a@x.org,,3X\n",
    "easychair.csv": "member #,member name,submission #,bid\n5,Ann,1,yes\n8,Ann,2,conflict\n",
    "openreview.csv": "p1,~Ann_Ash1,0.5\np2,~Ben_Birch1,1e-3\n",
    "zero.cat": "# NUMBER ALTERNATIVES: 2\n# NUMBER CATEGORIES: 1\n# CATEGORY NAME 0: yes\n"
    "# ALTERNATIVE NAME 0: a\n1: {0,1}\n",
    "form.csv": "Progress,Name,Q1,Q2,Comments\n100,Ann,1,2,see you\n90,Ben,2,1,\n",
    "agent_table.csv": "name,min,max,weight,group\nAnn,1,2.5,2,x; y\n1,,,,y\n",
    "agent_table.txt": "Ann,2\n1,0\n",
    "item_table.csv": "Title\nitem,copies,seats,hours,clash\na,0..1,,1.5,x\nb,,2,,x\n",
    "quotas.csv": "name,agents,items,least,most,sized\nq,each,a; b,0,1,no\n,Ann,all,1,,yes\n",
    "quotas.txt": "a,Ann,-1\nb,1,1\n",
    "shared.csv": "item,agent 1,agent 2\na,Ann,1\nb,,\n",
    "shared.txt": "a,Ann,1\n",
    "shared.tsv": "paper,action,email,round\nall,clearreview,all,\na,primary,Ann,R1\n"
    "b,review,1,\nb,clearreview,1,any\na,lead,1,\n",
    "shared.json": '{"a": [{"aggregate_score": 0.5, "user": "Ann"}, {"user": "1"}], "b": []}',
    "old.csv": "agent,item\nAnn,a\nDee,b\n1,gone\n",
    "old.txt": "Dee: b, c\nAnn: a & d\n",
    "old.tsv": "paper,action,email\na,primary,Ann\nb,primary,Dee\n",
    "old.json": '{"a": [{"user": "Ann"}], "c": [{"user": "Dee"}]}',
    "allocation.csv": 'agent,item,utility\nAnn,"a",1\n1,b,4\n',
    "allocation.txt": "Ann: a, b\n1:\n",
    "allocation.json": '{"schema": 1, "allocation": {"Ann": ["a"], "1": ["b"]}}',
}
LOADS = [["agent", "most"], ["Ann", 1]]
PIECES = [
    *",;\t\n\r\"' .-/:#{}[]()%€=\\\0²½٣\ufeff",
    *(
        "",
        "",
        "0",
        "1",
        "2",
        "-1",
        "1e999999999",
        "9" * 19,
        "1.234",
        "nan",
        "null",
        "true",
        "[]",
        "{}",
    ),
    *("agent", "item", "Total", "id", "yes", "sep=", "\n\n", "Timestamp", '"utilities"'),
    *("..", "each", "all", "conflict", "most", "clear", "#pc", '"user"'),
]
OPTIONS = {
    "labels": ["yes=1", "1=2,a=1/3", "yes=require,2=forbid"],
    "missing": [0, "1/7", "forbid"],
    "columns": ["item,agent,utility", "agent=1,item=3,utility=2", "-,agent,item,bid"],
    "only_columns": ["2..", "a..d", "*a*"],
    "round": [0, 2],
    "ignore_constraints": [True],
    "load": ["1..2"],
    "costs": [True],
    "layout": ["wide", "transposed", "long"],
    "header": [True, False],
    "row_names": [True, False],
    "ignore_columns": ["1", "a", "1,2", "1,2,3"],
    "ignore_rows": ["1", "2", "Ann"],
    "keep_all": [True],
    "decimal": ["point", "comma"],
    "encoding": ["cp1251", "utf-16", "utf-7", "unicode_escape"],
}


def damaged(text, chance):
    tokens = re.findall(r'"\w*"|\w+|\W', text)
    for _ in range(chance.randint(0, 4)):
        at = chance.randrange(len(tokens) + 1)
        tokens[at : at + chance.choice([0, 1, 1, 1, 2, 9])] = [
            chance.choice(chance.choice([PIECES, tokens or PIECES]))
        ]
    return "".join(tokens).encode(chance.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")


def is_read(path, chance):
    options = {
        key: chance.choice(values) for key, values in OPTIONS.items() if chance.random() < 0.1
    }
    usual = {"missing": 0, "labels": "yes=1"} if chance.random() < 0.7 else {}
    usual |= {"scoring": "borda"} if path.suffix == ".toi" else {}
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.stem == "allocation":
                read_allocation(path, INSTANCE)
            elif path.stem == "old":
                audit(INSTANCE, [[0], [1]], axioms=[], metrics=[], keep=path)
            elif path.stem == "shared":
                read_allocation(path, INSTANCE.replace(copies="0..2"))
            elif path.stem in ("agent_table", "item_table", "quotas") and path.suffix != ".json":
                (utilities := path.with_name("i.json")).write_text(SAMPLES["own.json"])
                read_instance(utilities, **{path.stem: path})
            else:
                read_instance(path, **usual | options)
    except InputError:
        return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_text(write, name):
    chance = random.Random(name)
    outcomes = {is_read(write(name, damaged(SAMPLES[name], chance)), chance) for _ in range(ROUNDS)}
    assert outcomes == {True, False}


@pytest.mark.slow
def test_damaged_workbooks(write, workbook):
    chance = random.Random(0)
    sound = zipfile.ZipFile(
        io.BytesIO(workbook(A=[["agent", "a"], ["Ann", 1.5]], B=[["=1"]], Agents=LOADS))
    )
    outcomes = set()
    for _ in range(ROUNDS // 5):
        victim = chance.choice(
            ["xl/worksheets/sheet1.xml", "xl/worksheets/sheet3.xml"] * 5 + sound.namelist()
        )
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            for name in sound.namelist():
                part = sound.read(name)
                archive.writestr(name, damaged(part.decode(), chance) if name == victim else part)
        cut = chance.choice([None] * 9 + [chance.randrange(len(data.getvalue()))])
        outcomes.add(is_read(write("t.xlsx", data.getvalue()[:cut]), chance))
    assert outcomes == {True, False}
