"""A block that keeps a few stretches of a stream, spread over its whole length."""

import numpy as np
from gnuradio import gr

from ..thinned import Thinned


class Snapshots(gr.sync_block):
    def __init__(self, dtype: type, length: int, capacity: int) -> None:
        super().__init__("snapshots", [dtype], None)
        self._length = length
        self._kept: Thinned[tuple[int, list[np.ndarray]]] = Thinned(capacity)

    def work(self, inputs: list[np.ndarray], _: list[np.ndarray]) -> int:
        (items,), first, length = inputs, self.nitems_read(0), self._length
        index = first // length
        while (index := index + -index % self._kept.stride) * length < first + len(items):
            start = index * length - first
            piece = items[max(start, 0) : start + length].copy()
            if start >= 0:
                self._kept.offer((index * length, [piece]), index)
            else:
                self._kept.items[-1][1].append(piece)
            index += 1
        return len(items)

    def stretches(self) -> dict[int, np.ndarray]:
        """By offset, with anything not finite set to 0."""
        joined = {offset: np.concatenate(pieces) for offset, pieces in self._kept.items}
        return {offset: np.where(np.isfinite(each), each, 0) for offset, each in joined.items()}
