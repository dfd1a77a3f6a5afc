"""Input topics, taken by hand as bytes so that their order of arrival is known."""

import importlib
import struct
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.utilities import get_rmw_implementation_identifier

from quadobs_ros.core.errors import InputError
from quadobs_ros.nodes import cdr
from quadobs_ros.nodes.arrivals import Arrivals
from quadobs_ros.nodes.loop import TakenByHand

Taken = tuple[int, bytes]  # time of arrival in ns, and the message


def message_class(type_name: str, parameter: str) -> Any:
    """The class of `package/msg/Name`. A missing package is an InputError."""
    package, _, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError):
        raise InputError(
            f"{parameter} needs {type_name}, which is not installed: install or build the ROS "
            f"package {package}, and source its workspace"
        ) from None


class Stream:
    """One subscription, with counts of what came, what was lost and what could not be read."""

    def __init__(self, node: Node, name: str, topic: str, type_name: str, qos: QoSProfile) -> None:
        self.name = name  # as in the parameters NAME_topic and NAME_type
        self.type_name = type_name
        self.received = self.lost = self.unreadable = 0
        self._class = message_class(type_name, f"{name}_type")
        self._view = cdr.VIEWS[type_name]() if type_name in cdr.VIEWS else None
        self.subscription = node.create_subscription(
            self._class, topic, lambda _: None, qos, callback_group=TakenByHand(), raw=True
        )
        self.topic: str = self.subscription.topic_name
        self._take = self.subscription.handle.take_message
        self._number: int | None = None
        self._sender = None
        self.overflows = self._in_a_row = 0  # where messages have no numbers
        self._depth, self._arrivals = qos.depth, Arrivals()
        # Cyclone DDS gives the time of taking for that of arrival.
        self._knows_arrival = "cyclone" not in get_rmw_implementation_identifier()

    def take(self) -> Taken | None:
        taken = self._take(self._class, True)
        if taken is None:
            self._in_a_row = 0
            return None
        return self.account(*taken)

    def account(self, data: bytes, info: dict[str, Any]) -> Taken:
        self.received, self._in_a_row = self.received + 1, self._in_a_row + 1
        # Humble numbers no messages, and Jazzy does not say who sent them.
        number, sender = info.get("publication_sequence_number"), info.get("publisher_gid")
        if number and self._number and number > self._number + 1 and sender == self._sender:
            self.lost += number - self._number - 1
        self._number, self._sender = number, sender
        if not number and self._in_a_row == self._depth > 1:
            self.overflows += 1
        if self._knows_arrival and info["received_timestamp"]:
            return info["received_timestamp"], data
        return self._arrivals.of(info["source_timestamp"], time.time_ns()), data

    def decode(self, data: bytes) -> Any:
        """The message, good until the next call; None if it is not of our type's layout."""
        try:
            if self._view and data.startswith(cdr.LITTLE_ENDIAN[:2]):
                return self._view.read(data)
            return deserialize_message(data, self._class)
        except (struct.error, RuntimeError, ValueError, MemoryError):
            self.unreadable += 1
            return None


class SideStream(Stream):
    """A stream that never wakes the node: each message waits for the IMU sample that follows it."""

    def __init__(
        self,
        node: Node,
        name: str,
        topic: str,
        type_name: str,
        qos: QoSProfile,
        use: Callable[[Any], None],
    ) -> None:
        super().__init__(node, name, topic, type_name, qos)
        self._use = use
        self._waiting: deque[Taken] = deque()

    def deliver_until(self, arrival_ns: int) -> None:
        """Use every message that had arrived by then."""
        while (self._waiting or self._fetch()) and self._waiting[0][0] <= arrival_ns:
            self._deliver()

    def fetch_all(self) -> int:
        """Take what is queued, and give a mark for `deliver_to`."""
        for _ in range(self.subscription.qos_profile.depth):
            if not self._fetch():
                break
        return self.received

    def deliver_to(self, mark: int) -> None:
        while self.received - len(self._waiting) < mark:
            self._deliver()

    def _fetch(self) -> bool:
        if taken := self.take():
            self._waiting.append(taken)
        return bool(taken)

    def _deliver(self) -> None:
        message = self.decode(self._waiting.popleft()[1])
        if message is not None:
            self._use(message)
