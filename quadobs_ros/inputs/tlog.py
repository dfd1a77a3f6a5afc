"""A MAVLink telemetry log, through the decoding of mavlink_node."""

import mmap
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Floats, Measurements, Readings
from quadobs_ros.core.samples import Aid, Heading, Landed, RotorSpeeds, Sample
from quadobs_ros.inputs import mavlink
from quadobs_ros.inputs.config import OFF, InputConfig, is_on
from quadobs_ros.inputs.flight import Flight, Reference, ardupilot_mounting
from quadobs_ros.inputs.mavlink import Decoder
from quadobs_ros.inputs.messages import NAN, rotor_table
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.references import Track, reference_at
from quadobs_ros.inputs.remedies import AUTOPILOTS_OWN
from quadobs_ros.inputs.text import listed
from quadobs_ros.inputs.units import RATE_RAD_S

STAMP_BYTES = 8  # before each packet: the recorder's time, of which we need only the order
V1, V2 = 0xFE, 0xFD
SHORTEST_RECORD = STAMP_BYTES + 9


def is_tlog(head: bytes) -> bool:
    return len(head) >= SHORTEST_RECORD and head[0] == 0 and head[STAMP_BYTES] in (V1, V2)


def read_tlog(path: Path, config: InputConfig) -> Flight:
    warnings: list[str] = []
    source, autopilot = _vehicle(path, config)
    decoder = Decoder(autopilot, config.aid_fix_topic != OFF)
    seen, others, unwanted = Counter[str](), set[int](), _unwanted(config)
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))  # for the reference
    parameters: dict[str, float] = {}
    winged_heartbeats = 0

    def samples() -> Iterator[Sample]:
        nonlocal winged_heartbeats
        for message in _messages(path, warnings):
            if mavlink.sender(message) != source:
                if mavlink.is_autopilot(message):
                    others.add(message.get_srcSystem())
                continue
            kind, told = message.get_type(), list(decoder.samples(message))
            seen[kind] += 1
            yield from (each for each in told if type(each) not in unwanted)
            if kind == "ATTITUDE":
                rows[kind].extend(
                    (message.time_boot_ms / 1e3, message.roll, message.pitch, message.yaw)
                )
            elif kind == "LOCAL_POSITION_NED":
                velocity_m_s = (message.vx, message.vy, message.vz) if told else (NAN,) * 3
                rows[kind].extend((message.time_boot_ms / 1e3, *velocity_m_s))
            elif kind == "SIM_STATE":
                rows[kind].extend(
                    (decoder.t_s, *attrgetter("q1", "q2", "q3", "q4", "vn", "ve", "vd")(message))
                )
            elif kind == "HEARTBEAT":
                winged_heartbeats += len(told)
            elif kind == "PARAM_VALUE":
                parameters[message.param_id] = message.param_value

    m = Measurements.from_samples(samples())
    if not len(m):
        raise InputError(
            f"it has no IMU messages, only {listed(sorted(seen), 40)}: record it with RAW_IMU or "
            "HIGHRES_IMU asked for at 50 Hz or more"
        )
    if ignored := others - {source[0]}:
        warnings.append(
            f"system {source[0]} is read, and not {listed(sorted(ignored))}: --set system_id=NUMBER"
        )
    if len(m.rotors):  # the config applies to the numbers that MAVLink had, which were whole
        rpm = (row.tolist() for row in np.round(m.rotors.values / RATE_RAD_S["rpm"]))
        m = replace(m, rotors=replace(m.rotors, values=rotor_table(config, rpm, len(m.rotors))))
    if decoder.is_vtol:  # so the heartbeats before its first VTOL state were misleading
        winged = Readings(*(column[winged_heartbeats:] for column in vars(m.winged).values()))
        m = replace(m, winged=winged)
    reference = None
    if config.reference_topic != OFF and not decoder.boots:
        reference = _reference(m.t_s, rows)
    elif config.reference_topic != OFF:
        warnings.append("the autopilot reboots in this log, so there is no reference")
    mounting = ardupilot_mounting(parameters)
    return Flight(path.name, m, reference, None, tuple(warnings), mounting, settled=AUTOPILOTS_OWN)


def _vehicle(path: Path, config: InputConfig) -> tuple[tuple[int, int], int]:
    """The first multirotor's sender and autopilot; failing that, whoever first sends an IMU."""
    found, kinds = None, {}
    for message in _messages(path, []):
        if config.system_id not in (0, message.get_srcSystem()):
            continue
        if mavlink.is_autopilot(message) and message.type in mavlink.MULTIROTORS:
            return mavlink.sender(message), message.autopilot
        if mavlink.is_autopilot(message):
            kinds[mavlink.sender(message)] = message.autopilot
        if found is None and message.get_type() in mavlink.IMUS[mavlink.ARDUPILOT]:
            found = mavlink.sender(message)
    if found is None:
        which = f"system {config.system_id}" if config.system_id else "a multirotor"
        raise InputError(f"it has no heartbeat or IMU of {which}: give another log, or system_id")
    return found, kinds.get(found, mavlink.ARDUPILOT)


def _messages(path: Path, warnings: list[str]) -> Iterator[Any]:
    """pymavlink decodes each packet. Its own reader stops, or prints, where a log is damaged."""
    module = mavlink.dialect("reading a .tlog")
    parser, at, skipped = module.MAVLink(None), STAMP_BYTES, 0
    with (
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        progress(f"reading {path.name}", len(data)) as advance,
    ):
        while at + 3 <= len(data):
            magic, payload, flags = data[at : at + 3]
            end = at + payload + (8 if magic == V1 else 12 + 13 * (flags & 1))
            message = None
            if magic in (V1, V2) and end <= len(data):
                try:
                    message = parser.decode(bytearray(data[at:end]))
                except module.MAVError:
                    message = None
            is_known = message is not None and not message.get_type().startswith("UNKNOWN")
            if is_known:
                yield message
            elif message is None or not is_tlog(data[end : end + SHORTEST_RECORD]):
                starts = (data.find(bytes([each]), at + 1, at + 4096) for each in (V1, V2))
                end = min((each for each in starts if each > 0), default=at + 4096) - STAMP_BYTES
                skipped += min(end + STAMP_BYTES, len(data)) - at
            advance(end + STAMP_BYTES - at)
            at = end + STAMP_BYTES
    if skipped:
        warnings.append(f"the log is damaged or cut short: {skipped} bytes are left out")


def _table(numbers: "array[float]", width: int) -> Floats:
    return np.array(numbers).reshape(-1, width)


def _unwanted(config: InputConfig) -> set[type]:
    """Return the kinds of sample that the config turns off."""
    is_off = {
        RotorSpeeds: config.rotor_topic == OFF,
        Landed: config.landed_topic == OFF,
        Aid: not is_on(config.aid_topic),
        Heading: not is_on(config.aid_topic) or config.aid_attitude_topic == OFF,
    }
    return {kind for kind, off in is_off.items() if off}


def _reference(t_s: Floats, rows: dict[str, "array[float]"]) -> Reference | None:
    if len(true := _table(rows["SIM_STATE"], 8)):  # a simulator's
        tracks = Track(true[:, 0], true[:, 1:5]), Track(true[:, 0], true[:, 5:])
        return reference_at(t_s, "truth", "frd", *tracks, is_truth=True)
    angles, velocities = _table(rows["ATTITUDE"], 4), _table(rows["LOCAL_POSITION_NED"], 4)
    attitude = Track(angles[:, 0], quaternions.from_euler(*angles[:, 1:].T))
    velocity = Track(velocities[:, 0], velocities[:, 1:])
    return reference_at(t_s, "the autopilot's estimate", "frd", attitude, velocity)
