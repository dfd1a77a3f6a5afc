"""A bag as a Flight: its topics are listed, and those chosen are decoded."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.inputs.aid_messages import FIX_ADAPTERS, companions
from quadobs_ros.inputs.aids import aid_from
from quadobs_ros.inputs.arrival import readings_between
from quadobs_ros.inputs.bags import files, poses
from quadobs_ros.inputs.bags.aid import aid_streams
from quadobs_ros.inputs.bags.decoding import typesys
from quadobs_ros.inputs.bags.indexed import IndexedBag, NoIndexError
from quadobs_ros.inputs.bags.records import Topic
from quadobs_ros.inputs.bags.scanning import ScannedBag
from quadobs_ros.inputs.bags.streams import Stream
from quadobs_ros.inputs.bags.topics import PX4_TRUTH, TRUTH, TopicChoice, is_named
from quadobs_ros.inputs.config import AUTO, OFF, InputConfig
from quadobs_ros.inputs.fixes import void_without_fix
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.inputs.messages import IMU_ADAPTERS, LANDED_ADAPTERS, NAN, ROTOR_ADAPTERS
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.references import Track, reference_at
from quadobs_ros.inputs.remedies import settled_by
from quadobs_ros.inputs.skipping import Skipping
from quadobs_ros.inputs.text import shown

SAME_CLOCK_S = 0.5  # a reference whose stamps are further from the IMU's is on another clock


def read_bag(path: Path, config: InputConfig) -> Flight:
    typesys()  # before any long work, if it is missing
    warnings: list[str] = []
    name = path.resolve().name
    with files.open_bag(path, warnings) as parts:
        before = len(warnings)
        try:
            with ExitStack() as stack:
                streams = _read_streams(IndexedBag(parts, stack), name, config, warnings)
        except NoIndexError:
            streams = {}  # scanning begins outside this block, which still holds what was read
        if not streams:
            del warnings[before:]
            streams = _read_streams(ScannedBag(parts, warnings), name, config, warnings)
    _report_undecoded(streams, warnings)
    has_aid_topic = "aid" in streams
    streams = {role: stream for role, stream in streams.items() if len(stream)}
    imu = streams["imu"].rows
    rotors, landed, aid, heading = (
        readings_between(imu.received_ns, *streams[role].rows) if role in streams else Readings()
        for role in ("rotors", "landed", "aid", "heading")
    )
    reference = _reference(streams, config, warnings)
    if config.aid_topic == AUTO and not has_aid_topic:
        aid = aid_from(reference, imu.t_s)
    measurements = Measurements(
        imu.t_s, imu.values[:, :3], imu.values[:, 3:], rotors, landed, aid, heading
    )
    settled = settled_by(streams["imu"].topic.type)
    return Flight(name, measurements, reference, None, tuple(warnings), settled=settled)


def _read_streams(
    bag: IndexedBag | ScannedBag, name: str, config: InputConfig, warnings: list[str]
) -> dict[str, Stream]:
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
    with progress(f"reading {name}", total) as advance:
        for topic, received_ns, data in bag.messages(by_name):
            for stream in by_name[topic.name]:
                if stream.topic.type == topic.type:
                    stream.add(received_ns, data)
            advance(1)
    warnings += map(str, skipping.findings())
    return streams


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

    def rotor_row(message: Any) -> tuple[float, ...]:
        t_s, speeds = adapt_rotors(message)
        return t_s, *speeds

    def landed_row(message: Any) -> tuple[float, ...]:
        is_landed = adapt_landed(message)
        return () if is_landed is None else (NAN, is_landed)

    streams = {"imu": Stream(imu, imu_row)}
    if rotors := choice.rotors(imu):
        adapt_rotors = ROTOR_ADAPTERS[rotors.type](config)
        streams["rotors"] = Stream(rotors, rotor_row)
    if landed := choice.landed(imu):
        adapt_landed = LANDED_ADAPTERS[landed.type](config)
        streams["landed"] = Stream(landed, landed_row)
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
        if role == "imu" and not len(stream):
            raise InputError(
                f"no message on {name} can be decoded as {kind}: record it as CDR, "
                "to MCAP, which keeps the definitions"
            )
        if stream.undecoded:
            warnings.append(f"{stream.undecoded} messages on {name} cannot be decoded as {kind}")
        elif not len(stream):
            warnings.append(f"the messages on {name} hold no readings, so it is not used")


def _reference(
    streams: dict[str, Stream], config: InputConfig, warnings: list[str]
) -> Reference | None:
    if "pose" not in streams:
        return None
    imu, pose = streams["imu"], streams["pose"]
    name = shown(pose.topic.name)

    def on_imu_clock(stream: Stream) -> Floats:
        if abs(stream.clock_offset_s() - imu.clock_offset_s()) < SAME_CLOCK_S:
            return stream.rows.t_s
        warnings.append(f"{shown(stream.topic.name)} has another clock: it is aligned by arrival")
        return stream.rows.received_ns / 1e9 - imu.clock_offset_s()

    attitude, velocity = poses.tracks(on_imu_clock(pose), pose.rows.values)
    if "velocity" in streams:
        velocity = Track(on_imu_clock(streams["velocity"]), streams["velocity"].rows.values)
    if "fix" in streams:
        fixes = streams["fix"].rows
        arrivals_s = fixes.received_ns / 1e9 - imu.clock_offset_s()
        void_without_fix(velocity, Track(arrivals_s, fixes.values), warnings)
    is_px4 = pose.topic.type.startswith("px4_msgs/")
    is_truth = is_named(pose.topic, TRUTH) or is_named(pose.topic, PX4_TRUTH)
    axes = "frd" if is_px4 else config.reference_axes
    source = "truth" if is_truth else f"the topic {name}"
    reference = reference_at(imu.rows.t_s, source, axes, attitude, velocity, is_truth)
    if reference is None:
        warnings.append(f"{name} has no attitude at the IMU's times, so there is no reference")
    return reference
