"""A bag's topics are listed, and those chosen are decoded."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.samples import RotorSpeeds, Winged
from quadobs_ros.inputs.aid_messages import FIX_ADAPTERS, companions
from quadobs_ros.inputs.bags import files, poses
from quadobs_ros.inputs.bags.aid import aid_streams
from quadobs_ros.inputs.bags.batches import OVERLAP_NS, Batches
from quadobs_ros.inputs.bags.decoding import typesys
from quadobs_ros.inputs.bags.indexed import IndexedBag, NoIndexError
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.bags.scanning import ScannedBag
from quadobs_ros.inputs.bags.streams import Stream, sample_stream
from quadobs_ros.inputs.bags.topics import TRUTH, TopicChoice
from quadobs_ros.inputs.config import OFF, InputConfig
from quadobs_ros.inputs.flight import Flight, whole_flight
from quadobs_ros.inputs.messages import (
    IMU_ADAPTERS,
    NAN,
    ROTOR_ADAPTERS,
    adapt_winged,
    flag_adapters,
)
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.skipping import Skipping
from quadobs_ros.inputs.text import shown

SAMPLES_AT_ONCE = 30_000


def read_bag(path: Path, config: InputConfig) -> Flight:
    return whole_flight(bag_parts(path, config))


def bag_parts(path: Path, config: InputConfig) -> Iterator[Flight]:
    typesys()  # before any long work, if it is missing
    warnings: list[str] = []
    batches = Batches(path.resolve().name, config, warnings)
    with files.open_bag(path, warnings) as parts:
        before = len(warnings)
        with suppress(NoIndexError), ExitStack() as stack:
            yield from _read(IndexedBag(parts, stack), batches, config, warnings)
            return
        del warnings[before:]  # the scan passes over what has been given already
        yield from _read(ScannedBag(parts, warnings), batches, config, warnings)


def _read(
    bag: IndexedBag | ScannedBag, batches: Batches, config: InputConfig, warnings: list[str]
) -> Iterator[Flight]:
    counts = _by_name_and_type(bag.counts)
    if not counts:
        cause = "is cut short or damaged before its first message" if warnings else "is empty"
        raise InputError(f"the bag {cause}: copy or record it again")
    skipping = Skipping()
    streams = _choose_streams(TopicChoice(counts, config, warnings), config, skipping)
    by_name: dict[str, list[Stream]] = {}
    for stream in streams.values():
        by_name.setdefault(stream.topic.name, []).append(stream)
    total = sum(count for topic, count in counts.items() if topic.name in by_name)
    is_in_order = bag.disorder_ns < OVERLAP_NS / 2
    imu, due = streams["imu"], SAMPLES_AT_ONCE
    with progress(f"reading {batches.name}", total) as advance:
        for topic, received_ns, data in bag.messages(by_name):
            for stream in by_name[topic.name]:
                if stream.topic.type == topic.type:
                    stream.add(received_ns, data)
            advance(1)
            if is_in_order and len(imu) >= due:
                yield from batches.settled(streams)
                due = len(imu) + SAMPLES_AT_ONCE
    warnings += map(str, skipping.findings())
    _report_undecoded(streams, warnings)
    yield batches.last(streams)


def _by_name_and_type(counts: Counter[Topic]) -> Counter[Topic]:
    """The files of a split bag may word a topic's definition differently."""
    joined: Counter[Topic] = Counter()
    first: dict[tuple[str, str], Topic] = {}
    for topic, count in counts.items():
        joined[first.setdefault((topic.name, topic.type), topic)] += count
    return +joined  # without the topics that have no message


def _choose_streams(
    choice: TopicChoice, config: InputConfig, skipping: Skipping
) -> dict[str, Stream]:
    imu = choice.imu()
    adapt_imu = IMU_ADAPTERS[imu.type](config)

    def imu_row(message: Any) -> tuple[float, ...]:
        t_s, accel, gyro = adapt_imu(message)
        if hasattr(message, "gyro_integral_dt"):
            skipping.add(message.timestamp, message.gyro_integral_dt)
        return t_s, *accel, *gyro

    streams = {"imu": Stream(imu, imu_row)}
    if rotors := choice.rotors(imu):
        streams |= sample_stream(RotorSpeeds, rotors, ROTOR_ADAPTERS[rotors.type](config))
    if landed := choice.landed(imu):
        for kind, adapt in flag_adapters(landed.type, config).items():
            streams |= sample_stream(kind, landed, adapt)
    if winged := choice.winged(imu):
        streams |= sample_stream(Winged, winged, adapt_winged)
    if pose := choice.reference(imu):
        streams["pose"] = Stream(pose, poses.POSE_ADAPTERS[pose.type])
        if pose.type.endswith("/VehicleAttitude") and (velocity := choice.px4_velocity(pose)):
            streams["velocity"] = Stream(
                velocity, poses.px4_true_velocity if TRUTH in velocity.name else poses.px4_velocity
            )
        moving = streams.get("velocity", streams["pose"]).topic
        name = companions(moving.name, replace(config, aid_fix_topic="")).fix
        if config.aid_fix_topic != OFF and (fix := choice.companion(name, FIX_ADAPTERS, moving)):
            streams["fix"] = Stream(fix, lambda message: (NAN, FIX_ADAPTERS[fix.type](message)))
    return streams | aid_streams(choice, imu, config)


def _report_undecoded(streams: dict[str, Stream], warnings: list[str]) -> None:
    for role, stream in streams.items():
        name, kind = shown(stream.topic.name), shown(stream.topic.type)
        is_empty = not len(stream) + stream.forgotten
        if role == "imu" and is_empty:
            raise InputError(
                f"no message on {name} can be decoded as {kind}: record it as CDR, "
                "to MCAP, which keeps the definitions"
            )
        if stream.undecoded:
            warnings.append(f"{stream.undecoded} messages on {name} cannot be decoded as {kind}")
        elif is_empty:
            warnings.append(f"the messages on {name} hold no readings, so it is not used")
