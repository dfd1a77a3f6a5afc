"""Whole bags, through rosbags' readers, which need only the index and the chosen topics' chunks."""

import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.bags.files import Part
from quadobs_ros.inputs.bags.records import Message, Topic, Unpacker, type_name
from quadobs_ros.optional import require

MAX_ROS1_BYTES = 256 * 2**20  # rosbags holds about 150 bytes for each message of a ROS 1 bag


class NoIndexError(Exception):
    """rosbags cannot give every message of this bag."""


class IndexedBag:
    """File by file, since rosbags' reader of folders refuses one with a file missing."""

    disorder_ns = 0  # it gives the messages by the recorder's time

    def __init__(self, parts: list[Part], stack: ExitStack) -> None:
        self.counts: Counter[Topic] = Counter()
        with _through_rosbags():
            self._readers = [(part, stack.enter_context(_reader(part, stack))) for part in parts]
            for _, reader in self._readers:
                for connection in reader.connections:
                    self.counts[_topic(connection)] += connection.msgcount
        if not self.counts.total():  # an index may leave the counts out
            raise NoIndexError

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        left = sum(count for topic, count in self.counts.items() if topic.name in names)
        with _through_rosbags():
            for part, reader in self._readers:
                chosen = [each for each in reader.connections if each.topic in names]
                topics = {each.id: _topic(each) for each in chosen}
                unpacker = Unpacker(part.packed_bytes)
                for connection, received_ns, data in reader.messages(chosen) if chosen else ():
                    if not isinstance(received_ns, int) or received_ns >= 2**63:
                        raise NoIndexError
                    topic = topics[connection.id]
                    yield topic, received_ns, unpacker.message(topic, data)
                    left -= 1
        if left:
            raise NoIndexError


def _reader(part: Part, stack: ExitStack) -> Any:
    if part.suffix == ".bag" and part.packed_bytes <= MAX_ROS1_BYTES:
        return require("rosbags.rosbag1", "reading a bag").Reader(part.path)
    if part.suffix == ".bag" or part.journal:
        raise NoIndexError
    # rosbags goes by the suffix, and puts the name in a URI without quoting it.
    link = Path(stack.enter_context(tempfile.TemporaryDirectory()), "part" + part.suffix)
    link.symlink_to(part.path.resolve())
    return require("rosbags.rosbag2", "reading a bag").Reader(link)


def _topic(connection: Any) -> Topic:
    encoding = getattr(connection.ext, "serialization_format", "ros1")
    texts = connection.topic, type_name(connection.msgtype), encoding, connection.msgdef.data
    return Topic(*map(str, texts))


@contextmanager
def _through_rosbags() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # damage can trip it anywhere
        raise NoIndexError from error
