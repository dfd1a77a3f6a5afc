"""observer_node's aid and its companions, subscribed once their publishers have told the types."""

import functools
import re
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from quadobs_ros.config import Config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.samples import Aid, Heading
from quadobs_ros.inputs.aid_messages import (
    ATTITUDE_ADAPTERS,
    FIX_ADAPTERS,
    KNOWN_TOPICS,
    SUFFIX,
    AidSource,
)
from quadobs_ros.inputs.config import AID_TYPES, AUTO, is_on
from quadobs_ros.inputs.text import listed
from quadobs_ros.nodes.streams import message_class
from quadobs_ros.nodes.watch import SILENCE_S

Subscribe = Callable[[str, str, str, Callable[[Any], None]], None]  # name, topic, type and use
EAGER_S, LOOK_S = 10.0, 1.0  # after the first, the graph is looked at only this often


class Wanted(NamedTuple):
    name: str  # as in the parameter NAME_topic
    topics: list[str]  # the first that is published is taken
    types: Collection[str]
    is_needed: bool


class AidInputs:
    def __init__(
        self, node: Node, c: Config, subscribe: Subscribe, on_aid: Callable[[Aid | Heading], None]
    ) -> None:
        self._node, self._config, self._subscribe, self._on_aid = node, c, subscribe, on_aid
        self._start_s = self._looked_s = time.monotonic()
        self._troubles: dict[str, str] = {}
        self.source = AidSource("", c)
        names = list(KNOWN_TOPICS) if c.aid_topic == AUTO else [c.aid_topic]
        for name in filter(is_on, (*names, c.aid_fix_topic, c.aid_attitude_topic)):
            validate_topic_name(name)
        topics = [node.resolve_topic_name(name) for name in names]
        if own := {publisher.topic_name for publisher in node.publishers}.intersection(topics):
            raise InputError(
                f"the aid's topic is {own.pop()}, which this node publishes: our own output cannot "
                "aid us, so give a velocity from GNSS or VIO"
            )
        types = AID_TYPES if c.aid_type == AUTO else [c.aid_type]
        self._wanted = [Wanted("aid", topics, types, True)]
        if AUTO not in (c.aid_topic, c.aid_type):
            self._take(self._wanted[0], topics[0], c.aid_type)

    def look(self, now_s: float) -> None:
        if not self._wanted or (
            now_s - self._start_s > EAGER_S and now_s - self._looked_s < LOOK_S
        ):
            return
        self._looked_s, graph = now_s, self._node.get_topic_names_and_types()
        for wanted in list(self._wanted):
            published = [
                (topic, info.topic_type)
                for name in wanted.topics
                for topic, _ in graph
                if topic.startswith(name) and re.fullmatch(SUFFIX, topic[len(name) :])
                for info in self._node.get_publishers_info_by_topic(topic)
            ]
            usable = [each for each in published if each[1] in wanted.types]
            try:
                if usable:
                    self._take(wanted, *usable[0])
                elif published:
                    self._troubles[wanted.name] = "{} is published as {}".format(*published[0])
            except InputError as error:
                self._troubles[wanted.name] = str(error)

    def findings(self, now_s: float) -> Iterator[Finding]:
        for wanted in self._wanted if now_s - self._start_s > SILENCE_S else ():
            trouble = self._troubles.get(wanted.name)
            cause = trouble or f"nothing publishes {listed(wanted.topics)}"
            remedy = f"set {wanted.name}_topic to a topic of {listed(wanted.types)}"
            if wanted.name == "aid_fix":
                cause += ", so the aid may be taken while the autopilot dead-reckons"
                remedy += ", or to `none`"
            severity = Severity.WARNING if wanted.is_needed or trouble else Severity.NOTE
            yield Finding(f"{wanted.name}_silent", severity, cause, remedy)
        if self.source.lacks_attitude:
            cause = "the aid is in the world's axes, and no attitude comes with it"
            remedy = "set aid_attitude_topic, or aid_axes to flu if it is in the body's frame"
            yield Finding("aid_attitude", Severity.WARNING, cause, remedy)
        if self.source.gate.is_lost:
            cause = "the GNSS fix is lost, so the autopilot's velocity is not taken"
            remedy = "set aid_fix_topic to `none` if that velocity has another source"
            yield Finding("aid_no_fix", Severity.WARNING, cause, remedy)

    def _take(self, wanted: Wanted, topic: str, type_name: str) -> None:
        message_class(type_name, f"{wanted.name}_topic")  # before anything changes
        if wanted.name == "aid":
            self.source = AidSource(topic, self._config)
            fix, attitude, is_in_world = self.source.companions
            for name, its, types, is_needed in (
                ("aid_fix", fix, FIX_ADAPTERS, bool(self._config.aid_fix_topic)),
                ("aid_attitude", attitude, ATTITUDE_ADAPTERS, is_in_world),
            ):
                if is_on(its):
                    topics = [self._node.resolve_topic_name(its)]
                    self._wanted.append(Wanted(name, topics, types, is_needed))
        uses = {"aid": self._read, "aid_fix": self.source.hold_fix}
        use = uses.get(wanted.name, self._steer)
        self._subscribe(wanted.name, topic, type_name, functools.partial(use, type_name))
        self._wanted.remove(wanted)

    def _steer(self, type_name: str, message: Any) -> None:
        self._on_aid(self.source.hold_attitude(type_name, message))

    def _read(self, type_name: str, message: Any) -> None:
        if aid := self.source.read(type_name, message):
            self._on_aid(aid)
