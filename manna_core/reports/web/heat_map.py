"""Who envies whom and by how much, as a grid of shades."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from manna_core.model.allocation import Allocation
from manna_core.model.matrices import Array
from manna_core.model.numbers import Exact
from manna_core.reports.organiser.scales import Scales

SHADES = ("#f3f5f4", "#fcd9b0", "#f5a35c", "#c2491d", "#6e1c0c")
"""From no envy to the greatest. Each is darker than the last, so they survive a grey print."""

_MOST_PIXELS = 250


@frozen
class Envy:
    """What `agent` thinks of the bundle of `holder`. `amount` is 0 or less if she has no envy."""

    agent: int
    holder: int
    worth: Exact
    amount: Exact
    shade: int


class HeatMap:
    def __init__(self, allocation: Allocation) -> None:
        self._allocation = allocation
        self._scales = Scales(allocation.instance)
        rows = [self._scales.envy(values, agent) for agent, values in enumerate(allocation.values)]
        self._envy: Array = np.stack(rows)
        self._most = int(self._envy.max())
        steps = len(SHADES) - 1
        rounded_up = -(-steps * np.maximum(self._envy, 0) // max(self._most, 1))
        self._shades: Array = rounded_up.astype(np.uint8)
        self.envious_agents = int(self._shades.any(axis=1).sum())

    def rows(self) -> list[list[Envy]]:
        agents = range(len(self._envy))
        return [[self._pair(agent, holder) for holder in agents] for agent in agents]

    def greatest(self, most: int) -> list[Envy]:
        """The greatest envy of each of the most envious agents."""
        rivals = self._envy.argmax(axis=1).tolist()
        pairs = [self._pair(agent, rival) for agent, rival in enumerate(rivals)]
        return sorted((pair for pair in pairs if pair.shade), key=lambda pair: -pair.amount)[:most]

    def key(self) -> list[tuple[int, Exact]]:
        """Each shade in use, with the greatest envy that has it."""
        return [
            (shade, self._scales.unscale(self._envy[self._shades == shade].max()))
            for shade in np.unique(self._shades).tolist()
            if shade
        ]

    @property
    def agents_a_pixel(self) -> int:
        return -(-len(self._envy) // _MOST_PIXELS)

    def picture(self) -> str:
        """The agents are in order of utility, lowest first."""
        order = np.argsort(self._allocation.values.diagonal(), kind="stable")
        return picture_of(self._shades[np.ix_(order, order)], [self.agents_a_pixel] * 2, SHADES)

    def _pair(self, agent: int, holder: int) -> Envy:
        unscale = self._allocation.instance.unscale
        worth, amount = self._allocation.values[agent, holder], self._envy[agent, holder]
        shade = int(self._shades[agent, holder])
        return Envy(agent, holder, unscale(worth), self._scales.unscale(amount), shade)


def picture_of(pixels: Array, steps: Sequence[int], palette: Sequence[str]) -> str:
    """A PNG as a data address. A pixel covers `steps` cells, and takes the darkest of them."""
    for axis, step in enumerate(steps):
        pixels = np.maximum.reduceat(pixels, np.arange(0, pixels.shape[axis], step), axis=axis)
    return "data:image/png;base64," + base64.b64encode(_png(pixels, palette)).decode()


def _png(pixels: Array, palette: Sequence[str]) -> bytes:
    """One byte a pixel, each an index into the palette."""
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", *pixels.shape[::-1], 8, 3, 0, 0, 0),
        b"PLTE": bytes.fromhex("".join(shade[1:] for shade in palette)),
        b"IDAT": zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels), 9),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
