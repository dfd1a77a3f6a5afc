"""The streams of a bag's aid, read as the node reads them."""

from functools import partial
from typing import Any

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.samples import Aid, Heading
from quadobs_ros.inputs.aid_messages import ATTITUDE_ADAPTERS, FIX_ADAPTERS, AidSource
from quadobs_ros.inputs.aids import HEADING_SUFFIX
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.bags.streams import Stream, sample_stream
from quadobs_ros.inputs.bags.topics import TopicChoice
from quadobs_ros.inputs.config import InputConfig, is_on
from quadobs_ros.inputs.messages import NAN
from quadobs_ros.inputs.text import shown


def aid_streams(choice: TopicChoice, imu: Topic, config: InputConfig) -> dict[str, Stream]:
    if (topic := choice.aid(imu)) is None:
        return {}
    source = AidSource(topic.name, config)

    def fix_row(message: Any) -> tuple[float, ...]:
        assert fix
        source.hold_fix(fix.type, message)
        return NAN, 0.0  # so that it counts as heard

    streams, (fix_name, attitude_name, is_in_world) = {}, source.companions
    if fix := choice.companion(fix_name, FIX_ADAPTERS, topic):
        streams["aid_fix"] = Stream(fix, fix_row)
    elif is_on(config.aid_fix_topic):
        raise InputError(_lacking(topic, "fix", fix_name))
    attitude_name = attitude_name or topic.name + HEADING_SUFFIX
    if attitude := choice.companion(attitude_name, ATTITUDE_ADAPTERS, topic):
        streams |= sample_stream(Heading, attitude, partial(source.hold_attitude, attitude.type))
    elif is_in_world:
        raise InputError(_lacking(topic, "attitude", attitude_name))
    return streams | sample_stream(Aid, topic, partial(source.read, topic.type))


def _lacking(aid: Topic, role: str, name: str) -> str:
    return (
        f"the aid {shown(aid.name)} needs its {role} from {shown(name)}, which the bag lacks: "
        f"--set aid_{role}_topic=NAME, or another aid_topic"
    )
