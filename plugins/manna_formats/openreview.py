"""The scores that OpenReview's matcher takes."""

import re

from attrs import evolve

from manna_core import ReadOptions, Sheet, Source, file_format
from manna_formats.delimited import read_delimited
from manna_formats.exported import EXTENSIONS, first_rows

# A profile such as ~Ann_Ash1, an e-mail address, or a name as in the matcher's own examples.
_REVIEWER = re.compile(r"~\S+\d|[^@\s]+@[^@\s]+\.\w+|reviewer[ _-]?\d+", re.IGNORECASE)


def _has_reviewers_second(source: Source) -> float:
    # A title may stand above, and a blank score leaves two cells.
    rows = [row for row in first_rows(source) if len(row) > 2]
    fits = (len(row) == 3 and [*map(_is_reviewer, row)] == [False, True, False] for row in rows)
    return 0.6 if rows and all(fits) else 0


def _is_reviewer(cell: str) -> bool:
    return bool(_REVIEWER.fullmatch(cell))


@file_format("openreview", extensions=EXTENSIONS, detect=_has_reviewers_second)
def read_openreview(source: Source, options: ReadOptions) -> Sheet:
    """Scores for OpenReview's matcher: paper, reviewer and score, with no header.

    An absent pair is 0. Pass its constraints with --quotas, and its loads with --agent-table.
    """
    sheet: Sheet = read_delimited.function(source, options)
    if options.columns or options.layout not in (None, "long"):
        return sheet
    zero = ", and an absent pair is 0" if options.missing is None else ""
    source.notes.append(
        f"Read as OpenReview's scores: the paper comes first{zero} (see --columns)."
    )
    if options.missing is None:
        source.notes.append("Unlike the matcher, Manna may assign a pair at 0 (see --missing).")
    return evolve(sheet, defaults={"columns": "item,agent,utility", "missing": 0})
