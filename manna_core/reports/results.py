"""Reports from Python. This loads with `manna_core`, so all else here waits for its first use."""

from __future__ import annotations

from typing import Literal, overload

from manna_core.model.display import draw_with
from manna_core.registry import Registry, using


@overload
def render(  # type: ignore[overload-overlap]
    result: object, *, format: Literal["xlsx"], registry: Registry | None = None
) -> bytes: ...
@overload
def render(result: object, *, format: str = "html", registry: Registry | None = None) -> str: ...
def render(
    result: object, *, format: str = "html", registry: Registry | None = None
) -> str | bytes:
    """An instance, an allocation or the result of a verb, as the command would write it.

    `format` is any value of `--format`. The result is text, but bytes for `xlsx`.

    >>> from manna_core import Allocation, Instance
    >>> instance = Instance({"Ann": {"piano": 7, "bins": -2}, "Ben": {"piano": 3, "bins": -1}})
    >>> print(render(Allocation(instance, [[0], [1]]), format="csv"), end="")
    agent,item,utility
    Ann,piano,7
    Ben,bins,-1
    """
    from manna_core.reports.pages.values import page_of
    from manna_core.reports.render import writer_called
    from manna_core.reports.text import Screen

    with using(registry):
        return writer_called(format, "format=").write(page_of(result), Screen())


def _for_notebook(result: object) -> str:
    from manna_core.reports.pages.values import page_of
    from manna_core.reports.render import render_html

    return render_html(page_of(result), embedded=True)


draw_with(_for_notebook)
