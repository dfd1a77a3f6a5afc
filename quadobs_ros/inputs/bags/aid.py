"""The streams of a bag's aid, read as the node reads them."""

from collections.abc import Callable
from typing import Any

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.aid_messages import ATTITUDE_ADAPTERS, FIX_ADAPTERS, AidSource
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.bags.streams import Stream
from quadobs_ros.inputs.bags.topics import TopicChoice
from quadobs_ros.inputs.config import InputConfig, is_on
from quadobs_ros.inputs.messages import NAN
from quadobs_ros.inputs.text import shown


def aid_streams(choice: TopicChoice, imu: Topic, config: InputConfig) -> dict[str, Stream]:
    if (topic := choice.aid(imu)) is None:
        return {}
    source = AidSource(topic.name, config)

    def aid_row(message: Any) -> tuple[float, ...]:
        aid = source.read(topic.type, message)
        return (aid.t_s, *aid.velocity_m_s, *aid[2:]) if aid else ()

    def held(companion: Topic, hold: Callable[[str, Any], None]) -> Stream:
        def row(message: Any) -> tuple[float, ...]:
            hold(companion.type, message)
            return NAN, 0.0  # so that it counts as heard

        return Stream(companion, row)

    streams = {}
    for role, types, hold in (
        ("fix", FIX_ADAPTERS, source.hold_fix),
        ("attitude", ATTITUDE_ADAPTERS, source.hold_attitude),
    ):
        name = getattr(source.companions, role)
        if companion := choice.companion(name, types, topic):
            streams[f"aid_{role}"] = held(companion, hold)
        elif is_on(name) and (role == "attitude" or config.aid_fix_topic):
            raise InputError(
                f"the aid {shown(topic.name)} needs its {role} from {shown(name)}, which the bag "
                f"lacks: --set aid_{role}_topic=NAME, or another aid_topic"
            )
    return streams | {"aid": Stream(topic, aid_row)}
