import re

import pytest

from manna_core import Instance, render
from manna_core.reports.blocks import Bullets, Code, Table
from manna_core.reports.latex import render_latex
from manna_core.reports.latex_text import escaped
from tests.reports.samples import awkward, dealt, house, page


def test_a_division_is_the_instance_with_its_allocation_marked():
    assert r"""
\begin{tabular}{lrrr|r}
\hline
 & piano & cat & dishes & utility \\
\hline
Ann & \fbox{7} & 1 & $-$2 & 7 \\
Ben & 6 & \fbox{2} & $-$1 & 2 \\
Zoë & 5 & 1 & \fbox{$-$3} & $-$3 \\
\hline
\end{tabular}
""" in render(house(), format="latex")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("#$%&_{}", r"\#\$\%\&\_\{\}"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("^^5c~", r"\textasciicircum{}\textasciicircum{}5c\textasciitilde{}"),
        ("[a]*", "{[}a{]}{*}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("round-robin --rule 3-4 -5", "round-robin -{}-rule 3-4 $-$5"),
        ('for "a_b".', r"for ``a\_b''."),
        ('12" pan', r"12\texttt{\char34} pan"),
        ("-α or ≈2", r"-$\alpha$ or $\approx$2"),
        ("Μαρία", "Μαρία"),
        ("a\n\nb", r"a\textbackslash{}n\textbackslash{}nb"),
    ],
)
def test_escapes(text, expected):
    assert escaped(text) == expected


def test_no_name_brings_a_command_or_a_column_of_its_own():
    latex = render(awkward(), format="latex")
    assert r"\input" not in latex
    assert not re.search(r"(?<!\\)[%#]", latex.partition(r"\begin{document}")[2])
    for table in re.findall(r"\\begin\{(?:tabular|longtable)\}.*?\\end\{", latex, re.DOTALL):
        rows = [line for line in table.split("\n") if line.endswith("\\\\")]
        assert len({len(re.findall(r"(?<!\\)&", row)) for row in rows}) == 1


def test_only_characters_that_the_default_font_lacks_are_declared():
    latex = render(Instance({"Zoë Łukasz": {"李": 1, "ą": 2}}), format="latex")
    assert re.findall(r"DeclareUnicodeCharacter\{(\w+)\}", latex) == ["0105", "674E"]


def test_a_wide_instance_is_split_with_each_item_marked_once():
    latex = render(dealt(4, 100), format="latex")
    assert latex.count(r"\begin{tabular}") > 1
    assert latex.count(r"\fbox") == 100


def test_a_large_division_lists_every_item_in_a_table_that_breaks_across_pages():
    latex = render(dealt(30, 1500), format="latex")
    assert r"\begin{longtable}" in latex
    cells = re.findall(r"& ([\d, ]+) \\\\", latex)
    assert sorted(int(item) for cell in cells for item in cell.split(",")) == list(range(1, 1501))


def test_prose_wraps_and_code_keeps_its_characters():
    blocks = Table(["a", "b"], [["x", "word " * 30]]), Bullets(["[y"]), Code("m -1 'z'\n  [k]")
    latex = render_latex(page(*blocks))
    assert r"\linewidth}}" in latex
    assert r"\item {[}y" in latex
    assert "m -{}1 \\textquotesingle{}z\\textquotesingle{}\\\\\n\\mbox{}~~{[}k{]}" in latex
