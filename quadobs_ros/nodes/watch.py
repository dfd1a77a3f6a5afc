"""What only a node can notice of its inputs: silence and its likely cause, and lost messages."""

import difflib
import math
import time
from collections.abc import Iterator

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.nodes.streams import Stream

SILENCE_S = 3.0  # longer than discovery, and than the period of the slowest rotor topic
ACTIVE_S = 5.0  # for which a loss counts as present
SIMILARITY = 0.75  # of two topic names, by difflib
MAX_SIMILAR = 5


class Watch:
    """Follows one stream by the steady clock, so that a stopped /clock cannot hide a silence."""

    def __init__(self, node: Node, stream: Stream, severity: Severity, meanwhile: str = "") -> None:
        self.stream = stream
        self.rate_hz = 0.0  # of arrival
        self._node, self._severity, self._meanwhile = node, severity, meanwhile
        self._heard_s = self._counted_s = time.monotonic()
        self._lost_s = self._unreadable_s = -math.inf
        self._heard = self._counted = self._lost = self._unreadable = self._overflows = 0

    def silence_s(self, now_s: float) -> float:
        if self.stream.received != self._heard:
            self._heard, self._heard_s = self.stream.received, now_s
        return now_s - self._heard_s

    def findings(self, now_s: float) -> Iterator[Finding]:
        """Call it about once a second: it also measures the rate."""
        stream = self.stream
        self.rate_hz = (stream.received - self._counted) / max(now_s - self._counted_s, 1e-3)
        self._counted, self._counted_s = stream.received, now_s
        if stream.lost != self._lost:
            self._lost, self._lost_s = stream.lost, now_s
        if stream.unreadable != self._unreadable:
            self._unreadable, self._unreadable_s = stream.unreadable, now_s

        if self.silence_s(now_s) > SILENCE_S:
            yield self._silence()
        if stream.lost:
            yield Finding(
                f"{stream.name}_lost",
                Severity.WARNING,
                f"{stream.lost} messages on {stream.topic} were sent but never taken",
                "check the link and the CPU load, or raise queue_depth",
                now_s - self._lost_s < ACTIVE_S,
            )
        if stream.overflows != self._overflows:
            self._overflows, self._lost_s = stream.overflows, now_s
        if stream.overflows:
            yield Finding(
                f"{stream.name}_lost",
                Severity.WARNING,
                f"the queue of {stream.topic} has run full, so messages were likely lost",
                "check the CPU load, or raise queue_depth",
                now_s - self._lost_s < ACTIVE_S,
            )
        if stream.unreadable:
            yield Finding(
                f"{stream.name}_unreadable",
                Severity.ERROR,
                f"{stream.unreadable} messages on {stream.topic} are not laid out as our "
                f"{stream.type_name}",
                self._same_version(),
                now_s - self._unreadable_s < ACTIVE_S,
            )

    def _silence(self) -> Finding:
        stream = self.stream
        cause, remedy = self._why_silent()
        lead = "messages have stopped" if stream.received else "no message has come"
        parts = [f"{lead} on {stream.topic} ({stream.type_name}): {cause}"]
        if similar := self._similar_topics():
            parts.append(f"similar topics: {', '.join(similar)}")
        if self._meanwhile:
            parts.append(self._meanwhile)
            remedy += f"; {stream.name}_topic `none` does without it"
        return Finding(f"{stream.name}_silent", self._severity, "; ".join(parts), remedy)

    def _why_silent(self) -> tuple[str, str]:
        stream = self.stream
        publishers = self._node.get_publishers_info_by_topic(stream.topic)
        if not publishers:
            return "nothing publishes it", (
                f"start its driver, set {stream.name}_topic or a preset, or check ROS_DOMAIN_ID"
            )
        for publisher in publishers:
            if publisher.topic_type != stream.type_name:
                return f"it is published as {publisher.topic_type}", f"set {stream.name}_type"
            verdict, reason = qos_check_compatible(
                publisher.qos_profile, stream.subscription.qos_profile
            )
            if verdict == QoSCompatibility.ERROR:
                reason = reason.partition(";")[0].removeprefix("ERROR: ")
                return f"its publisher has incompatible QoS ({reason})", (
                    "set reliable_inputs to false, or change the publisher's QoS"
                )
        return "it has a publisher, but nothing arrives", (
            f"check that driver and its link, and {self._same_version()}"
        )

    def _same_version(self) -> str:
        package = self.stream.type_name.partition("/")[0]
        return f"use the same version of {package} as the publisher"

    def _similar_topics(self) -> list[str]:
        """Published by others, and of our type or of nearly our name; the nearest first."""
        node, stream = self._node, self.stream
        ours = {publisher.topic_name for publisher in node.publishers} | {stream.topic}
        ranked = []
        for topic, types in node.get_topic_names_and_types():
            likeness = difflib.SequenceMatcher(None, stream.topic, topic).ratio()
            alike = stream.type_name in types or likeness > SIMILARITY
            if alike and topic not in ours and node.count_publishers(topic):
                ranked.append((-likeness, f"{topic} ({', '.join(types)})"))
        return [text for _, text in sorted(ranked)[:MAX_SIMILAR]]
