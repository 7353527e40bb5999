"""Small instances as plain lists, rich in zeros, ties, fractions and values past 2^63."""

from fractions import Fraction

from hypothesis import strategies as st

SMALL = st.integers(-3, 3)
FRACTIONS = st.builds(Fraction, st.integers(-6, 6), st.integers(1, 4))


def near(size):
    """Values that differ in their last digit, and small ones."""
    return st.builds(lambda k, offset: k * size + offset, st.integers(-2, 2), st.integers(-1, 1))


# The 2^55 and 2^58 kinds straddle the point where a matrix stops being int64.
VALUE_KINDS = st.sampled_from(
    [
        SMALL,
        st.integers(0, 9),
        st.integers(-9, 0),
        st.integers(-20, 20),
        FRACTIONS,
        near(2**55),
        near(2**58),
        near(2**64),
    ]
)


@st.composite
def matrices(draw, values=None, max_agents=3, max_items=5):
    values = draw(VALUE_KINDS) if values is None else values
    n_agents = draw(st.sampled_from([*range(2, max_agents + 1), max_agents, 1]))
    n_items = draw(st.sampled_from([*range(2, max_items + 1), max_items, 1, 0]))
    row = st.lists(values, min_size=n_items, max_size=n_items)
    rows = [draw(row) for _ in range(n_agents)]
    if draw(st.integers(0, 3)) == 3:
        rows[-1] = list(rows[0])
    return rows


@st.composite
def divisions(draw, **options):
    """Utilities and bundles. Half give each item to a highest weighted valuer, to be near PO."""
    rows = draw(matrices(**options))
    agents, items = range(len(rows)), range(len(rows[0]))
    if draw(st.booleans()):
        owners = [draw(st.sampled_from(agents)) for _ in items]
    else:
        owners = [max(agents, key=lambda a: draw(st.integers(1, 3)) * rows[a][o]) for o in items]
    return rows, [[o for o in items if owners[o] == a] for a in agents]
