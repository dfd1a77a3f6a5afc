"""A bag's streams as the parts of a Flight. Each batch overlaps the last, for the reference."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quadobs_ros.core.measurements import KINDS, Floats, Measurements
from quadobs_ros.inputs.aids import aid_from
from quadobs_ros.inputs.arrival import readings_between
from quadobs_ros.inputs.bags import poses
from quadobs_ros.inputs.bags.streams import Stream
from quadobs_ros.inputs.bags.topics import PX4_TRUTH, TRUTH, is_named
from quadobs_ros.inputs.config import AUTO, InputConfig
from quadobs_ros.inputs.fixes import void_without_fix
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.inputs.references import Track, reference_at
from quadobs_ros.inputs.remedies import settled_by
from quadobs_ros.inputs.text import shown

SAME_CLOCK_S = 0.5  # a reference whose stamps are further from the IMU's is on another clock
OVERLAP_NS = 6 * 10**9  # longer than a fix is waited for, and then settles


class Batches:
    def __init__(self, name: str, config: InputConfig, warnings: list[str]) -> None:
        self.name, self._config, self._warnings = name, config, warnings
        self._given_ns: int | None = None  # when the last sample that was given was received
        self._has_reference = False

    def settled(self, streams: dict[str, Stream]) -> Iterator[Flight]:
        """The samples that no later message can change. The streams forget all that is older."""
        received_ns = streams["imu"].rows.received_ns
        stop = int(np.searchsorted(received_ns, int(received_ns[-1]) - OVERLAP_NS))
        if stop > self._start(streams):
            yield self._flight(streams).between(self._start(streams), stop)
            self._given_ns = int(received_ns[stop - 1])
        oldest_ns = int(received_ns[stop - 1]) - OVERLAP_NS if stop else -(2**63)
        for role, stream in streams.items():
            if len(stream):  # that there has been a fix is never forgotten
                stream.forget(oldest_ns, int(stream.rows.values.argmax()) if role == "fix" else -1)

    def last(self, streams: dict[str, Stream]) -> Flight:
        flight = self._flight(streams).between(self._start(streams), len(streams["imu"]))
        if (pose := streams.get("pose")) and not self._has_reference:
            name = shown(pose.topic.name)
            self._warn(f"{name} has no attitude at the IMU's times, so there is no reference")
        return replace(flight, warnings=tuple(self._warnings))

    def _start(self, streams: dict[str, Stream]) -> int:
        if self._given_ns is None:
            return 0
        return int(np.searchsorted(streams["imu"].rows.received_ns, self._given_ns, "right"))

    def _flight(self, streams: dict[str, Stream]) -> Flight:
        imu, heard = streams["imu"].rows, {role: x for role, x in streams.items() if len(x)}
        readings = {
            kind.field: readings_between(imu.received_ns, *heard[kind.field].rows)
            for kind in KINDS.values()
            if kind.field in heard
        }
        warnings: list[str] = []
        reference = _reference(heard, self._config, warnings)
        self._has_reference = self._has_reference or reference is not None
        for warning in warnings:
            self._warn(warning)
        if self._config.aid_topic == AUTO and "aid" not in streams:
            readings["aid"] = aid_from(reference, imu.t_s)
        m = Measurements(imu.t_s, imu.values[:, :3], imu.values[:, 3:], **readings)
        settled = settled_by(streams["imu"].topic.type)
        return Flight(self.name, m, reference, None, tuple(self._warnings), settled=settled)

    def _warn(self, warning: str) -> None:
        """Once, whatever times it names."""
        timeless = [re.sub(r"[\d.]+ s\b", "", each) for each in (warning, *self._warnings)]
        if timeless[0] not in timeless[1:]:
            self._warnings.append(warning)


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

    attitude, velocity = poses.tracks(on_imu_clock(pose), pose.rows.values.copy())
    if "velocity" in streams:
        velocity = Track(on_imu_clock(streams["velocity"]), streams["velocity"].rows.values.copy())
    if "fix" in streams:
        fixes = streams["fix"].rows
        arrivals_s = fixes.received_ns / 1e9 - imu.clock_offset_s()
        void_without_fix(velocity, Track(arrivals_s, fixes.values), warnings)
    is_px4 = pose.topic.type.startswith("px4_msgs/")
    is_truth = is_named(pose.topic, TRUTH) or is_named(pose.topic, PX4_TRUTH)
    axes = "frd" if is_px4 else config.reference_axes
    source = "truth" if is_truth else f"the topic {name}"
    return reference_at(imu.rows.t_s, source, axes, attitude, velocity, is_truth)
