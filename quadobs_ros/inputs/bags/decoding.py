"""From a topic's bytes to objects with named fields, through rosbags."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from quadobs_ros.inputs.bags.layouts import LAYOUTS, Layout
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.optional import require

MAX_DEFINITION_LENGTH = 100_000
MAX_NESTED_ITEMS = 10_000  # rosbags writes code for each item of a fixed array of messages
CDR_HEADER_BYTES = 4

Decoder = Callable[[bytes], Any]


def typesys() -> Any:
    return require("rosbags.typesys", "reading or writing a bag")


@cache
def standard_types(encoding: str = "cdr") -> Any:
    """Those that we use are the same in every distro."""
    stores = typesys().Stores
    return typesys().get_typestore(stores.ROS1_NOETIC if encoding == "ros1" else stores.ROS2_HUMBLE)


def decoders(topic: Topic) -> list[Decoder]:
    """The ways to try, in order: the standard type, else the bag's definition, else our layouts."""
    standard = standard_types(topic.encoding)
    if topic.type in standard.fielddefs:
        return [_decoder(standard, topic)]
    with suppress(Exception):  # a damaged definition can trip the parser anywhere
        return [_decoder(_store(topic, _parsed(topic)), topic)]
    layouts = LAYOUTS.get(topic.type, ()) if topic.encoding == "cdr" else ()
    return [_from_layout(topic, layout) for layout in layouts]


def _parsed(topic: Topic) -> dict[str, Any]:
    text = topic.definition
    if not 0 < len(text) <= MAX_DEFINITION_LENGTH:
        raise ValueError("no definition of a usable size")
    if re.search(r"(?m)^(IDL: |module )", text):
        files = re.split(r"(?m)^=+\nIDL: .*\n", text)
        types = {
            k: v for f in files if f.strip() for k, v in typesys().get_types_from_idl(f).items()
        }
    else:
        types = typesys().get_types_from_msg(text, topic.type)
    nested = re.findall(r"(?m)^\s*[\w/]*[A-Z]\w*\[(\d+)\]", text)
    if topic.type not in types or math.prod(map(int, nested)) > MAX_NESTED_ITEMS:
        raise ValueError("not a definition of this type")
    return types


def _from_layout(topic: Topic, layout: Layout) -> Decoder:
    types = typesys().get_types_from_msg(layout.fields.replace(",", "\n"), topic.type)
    if layout.item:
        item = topic.type.rpartition("/")[0] + "/Item"
        types |= typesys().get_types_from_msg(layout.item.replace(",", "\n"), item)
    decode = _decoder(_store(topic, types), topic)
    end = layout.size and CDR_HEADER_BYTES + layout.size
    return lambda data: decode(data[:end] if len(data) >= CDR_HEADER_BYTES + layout.least else b"")


def _store(topic: Topic, types: dict[str, Any]) -> Any:
    standard = standard_types(topic.encoding).fielddefs
    common = ("std_msgs/msg/Header", "builtin_interfaces/msg/Time")
    store = typesys().get_typestore(typesys().Stores.EMPTY)
    store.register(types | {name: standard[name] for name in common})
    store.get_msgdef(topic.type)  # now, so that a missing nested type is found now
    return store


def _decoder(store: Any, topic: Topic) -> Decoder:
    deserialize = store.deserialize_ros1 if topic.encoding == "ros1" else store.deserialize_cdr
    return lambda data: deserialize(data, topic.type)
