"""Bags read front to back, for what rosbags cannot do.

It refuses a file without its end, which is what a killed recorder leaves, and stops at a damaged
MCAP chunk. It also misses the messages in SQLite's write-ahead log, refuses an unindexed MCAP
file whose times are out of order, and keeps the whole index of a ROS 1 bag in memory.
"""

import struct
from collections import Counter
from collections.abc import Collection, Iterator

from quadobs_ros.inputs.bags.files import Part
from quadobs_ros.inputs.bags.records import DamageError, Message, Topic, Unpacker
from quadobs_ros.inputs.bags.scanning import mcap, ros1, sqlite
from quadobs_ros.inputs.text import shown

# Each gives every message of a file as stored. Only those on the named topics need their data.
SCANNERS = {".mcap": mcap.messages, ".bag": ros1.messages, ".db3": sqlite.messages}


class ScannedBag:
    def __init__(self, parts: list[Part], warnings: list[str]) -> None:
        self._parts, self._warnings = parts, warnings
        self.counts: Counter[Topic] = Counter()
        self.disorder_ns = latest_ns = 0  # the furthest that the recorder's time goes back
        for topic, received_ns, _ in self._scan(()):
            self.counts[topic] += 1
            latest_ns = max(latest_ns, received_ns)
            self.disorder_ns = max(self.disorder_ns, latest_ns - received_ns)

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        return (message for message in self._scan(names) if message[0].name in names)

    def _scan(self, names: Collection[str]) -> Iterator[Message]:
        for part in self._parts:
            unpacker = Unpacker(part.packed_bytes)
            try:
                if part.suffix not in SCANNERS:
                    raise DamageError("it begins like no bag")
                for topic, received_ns, data in SCANNERS[part.suffix](part, names, unpacker):
                    is_wanted = topic.name in names
                    yield topic, received_ns, unpacker.message(topic, data) if is_wanted else b""
            except (DamageError, struct.error) as error:
                cause = error if isinstance(error, DamageError) else "a record is too short"
                start = f"{shown(part.name)} is cut short or damaged"
                if not any(warning.startswith(start) for warning in self._warnings):
                    self._warnings.append(f"{start} ({cause}): its good part is used")
