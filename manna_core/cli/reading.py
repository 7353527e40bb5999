"""The options that say how to read an input file."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from manna_core.cli.parameters import Argument, Option
from manna_core.cli.quotas import Quotas, limit
from manna_core.engine.read import read_instance
from manna_core.kinds.read_options import LAYOUTS, ReadOptions, label_pairs
from manna_core.model.instance import Instance
from manna_core.model.numbers import Exact
from manna_core.runtime.clock import deadline

_worth = partial(Option, heading="What the cells are worth")
_shape = partial(Option, heading="If FILE is refused or misread")

File = Annotated[str, Argument(metavar="FILE", help="The utilities. - is standard input.")]


def source_name(file: str) -> str:
    """What a report calls the file: no folders, since reports are passed on."""
    return "standard input" if file == "-" else Path(file).name


@dataclass(frozen=True, eq=False, repr=False)
class Reading(Quotas):
    # With a file to read, these two take further forms.
    load: Annotated[
        str | None,
        limit("--load", "R", "What each agent takes: 1, 9..10, ..4, even, from:COLUMN."),
    ] = None
    entitlements: Annotated[
        str | None,
        limit("--entitlements", "W,...", "Unequal shares: 2,1,1 or Ann=2,Ben=1 or from:COLUMN."),
    ] = None
    agent_table: Annotated[
        str | None,
        limit("--agent-table", "FILE", "A row an agent: least, most, entitlement, budget, group."),
    ] = None
    item_table: Annotated[
        str | None,
        limit("--item-table", "FILE", "A row an item: least, most, size, clash, day, start, end."),
    ] = None
    quotas: Annotated[
        list[str] | None,
        limit("--quotas", "FILE", "A row a quota, or a forbidden or required pair."),
    ] = None
    clashes: Annotated[
        list[str] | None,
        limit("--clashes", "FILE", "Items that nobody may both hold: pairs, a grid, or times."),
    ] = None
    headings: Annotated[
        list[str] | None,
        limit("--heading", "OWN=MEANING", 'A heading in those tables: "Hands wanted=copies".'),
    ] = None
    together: Annotated[
        list[str] | None,
        limit("--together", '"A;B"', "Each agent gets all of these items or none."),
    ] = None
    soft: Annotated[
        list[str] | None,
        limit("--soft", "NAME", "A limit that may give way: copies, load or a quota's name."),
    ] = None
    willing: Annotated[
        int | None, limit("--willing", "K", "Give each item K holders who like it, where possible.")
    ] = None
    ignore_constraints: Annotated[
        bool, limit("--ignore-constraints", None, "Read only the utilities from FILE.")
    ] = False
    without_agents: Annotated[
        list[str] | None,
        limit("--without-agent", "NAME", "Leave out an agent, also from the tables."),
    ] = None
    without_items: Annotated[
        list[str] | None,
        limit("--without-item", "NAME", "Leave out an item, also from the tables."),
    ] = None
    labels: Annotated[
        list[str] | None,
        _worth("--labels", "WORD=N,...", 'What words are worth: "Yes=1,No=-1,conflict=forbid".'),
    ] = None
    missing: Annotated[
        str | None,
        _worth("--missing", "VALUE", "The value of an empty cell or an absent bid, or forbid."),
    ] = None
    costs: Annotated[bool, _worth("--costs", None, "The values are costs: negate them.")] = False
    scoring: Annotated[
        str | None,
        _worth(
            "--scoring", "S", "Points for a PrefLib ranking: borda or 5,3,1. Else use --labels."
        ),
    ] = None
    round: Annotated[
        int | None, _worth("--round", "DIGITS", "Round the utilities to so many decimal places.")
    ] = None
    layout: Annotated[
        str | None, _shape("--layout", "|".join(LAYOUTS), "A row is an agent, an item or a bid.")
    ] = None
    columns: Annotated[
        str | None,
        _shape("--columns", "ROLES", "The columns of a file of bids: item,agent,utility."),
    ] = None
    header: Annotated[
        bool | None, _shape("--header/--no-header", None, "Whether the first row holds names.")
    ] = None
    row_names: Annotated[
        bool | None,
        _shape("--row-names/--no-row-names", None, "Whether the first column holds names."),
    ] = None
    ignore_columns: Annotated[
        list[str] | None,
        _shape("--ignore-column", "NAME", "Leave out columns: a name, 3, 5..9 or Q1_*."),
    ] = None
    only_columns: Annotated[
        list[str] | None,
        _shape("--only-columns", "NAME", "Read only these columns, and the names: 5..9 or Q1_*."),
    ] = None
    ignore_rows: Annotated[
        list[str] | None, _shape("--ignore-row", "NAME", "Leave out a row, by name or number.")
    ] = None
    keep_all: Annotated[
        bool, _shape("--keep-all", None, "Keep what looks like a total or a stray name.")
    ] = False
    decimal: Annotated[
        str | None, _shape("--decimal", "point|comma", "The decimal mark of the file.")
    ] = None
    sheet: Annotated[
        str | None, _shape("--sheet", "NAME", "The sheet of a workbook, by name or number.")
    ] = None
    encoding: Annotated[
        str | None, _shape("--encoding", "NAME", "The encoding of the file, such as cp1251.")
    ] = None
    input_format: Annotated[
        str | None, _shape("--input-format", "NAME", "The format, if the extension does not tell.")
    ] = None

    @property
    def tables(self) -> list[str]:
        """The files that are read beside the utilities."""
        lists = [*(self.quotas or ()), *(self.clashes or ())]
        return list(filter(None, [self.agent_table, self.item_table, *lists]))

    @property
    def words(self) -> dict[Exact, str]:
        """What reports call each utility that has a label."""
        found: dict[Exact, list[str]] = {}
        pairs = [*label_pairs(",".join(self.labels or ()))]
        pairs += [("(missing)", self.missing)] if pairs and self.missing else []
        for word, text in pairs:
            if not isinstance(worth := ReadOptions(labels={word: text}).label(word), str | None):
                found.setdefault(-worth if self.costs else worth, []).append(word)
        return {utility: " or ".join(words) for utility, words in found.items()}

    def instance(self, file: str, time_limit: float | None = None) -> Instance:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        given["labels"] = ",".join(self.labels or ())
        with deadline(time_limit):
            return read_instance(file, **given)
