"""One topic's messages, gathered as rows of numbers."""

from array import array
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quadobs_ros.core.measurements import KINDS, Floats, Indices
from quadobs_ros.inputs.bags.decoding import decoders
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.messages import Adapter

# From a message to its stamp followed by its values, or to nothing if it says nothing.
RowAdapter = Callable[[Any], Sequence[float]]


class Rows(NamedTuple):
    """In the order of the recorder's clock, which is the order in which a player sends them."""

    received_ns: Indices
    t_s: Floats
    values: Floats  # shorter rows are padded with zeros


class Stream:
    def __init__(self, topic: Topic, adapt: RowAdapter) -> None:
        self.topic, self.undecoded, self.forgotten = topic, 0, 0
        self._adapt, self._decoders = adapt, decoders(topic)
        self._received, self._stamps = array("q"), array("d")
        self._values, self._widths = array("d"), array("B")

    def __len__(self) -> int:
        return len(self._stamps)

    def add(self, received_ns: int, data: bytes) -> None:
        for decode in self._decoders:
            try:
                row = array("d", self._adapt(decode(data)))
            except Exception:  # wrong bytes, or a wrong layout, can trip the decoder anywhere
                continue
            if len(row) > 1:
                self._received.append(received_ns)
                self._stamps.append(row.pop(0))
                self._values += row
                self._widths.append(len(row))
            return
        self.undecoded += 1

    @cached_property
    def rows(self) -> Rows:
        """Once all are added, or until `forget`."""
        widths, numbers = np.frombuffer(self._widths, np.uint8), np.frombuffer(self._values)
        if widths.min() == widths.max():
            values = numbers.reshape(len(self), -1)
        else:
            values = np.zeros((len(self), widths.max()))
            values[np.arange(widths.max()) < widths[:, None]] = numbers
        rows = Rows(np.frombuffer(self._received, np.int64), np.frombuffer(self._stamps), values)
        if (rows.received_ns[1:] >= rows.received_ns[:-1]).all():
            return rows
        order = np.argsort(rows.received_ns, kind="stable")
        return Rows(rows.received_ns[order], rows.t_s[order], rows.values[order])

    def forget(self, before_ns: int, spared: int = -1) -> None:
        """Drop what was received earlier, but for the row `spared`. More can then be added."""
        rows = self.rows
        kept = rows.received_ns >= before_ns
        kept[spared] |= spared >= 0
        self.forgotten += len(self) - int(kept.sum())
        self._received = array("q", rows.received_ns[kept].tobytes())
        self._stamps, self._values = (array("d", x[kept].tobytes()) for x in rows[1:])
        self._widths = array("B", [rows.values.shape[1]]) * len(self._stamps)
        del self.rows

    def clock_offset_s(self) -> float:
        """How far the recorder's clock usually is ahead of the stamps."""
        step = len(self) // 10_000 + 1
        return float(np.median(self.rows.received_ns[::step] / 1e9 - self.rows.t_s[::step]))


def sample_stream(kind: type, topic: Topic, adapt: Adapter) -> dict[str, Stream]:
    """Return the stream of one kind of sample, under the name of its field in Measurements."""
    field, to_row, _ = KINDS[kind]
    return {field: Stream(topic, lambda m: () if (sample := adapt(m)) is None else to_row(sample))}
