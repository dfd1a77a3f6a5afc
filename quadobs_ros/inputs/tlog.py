"""A MAVLink telemetry log, through the decoding of mavlink_node."""

import mmap
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import AID_COLUMNS, Floats, Measurements, Readings
from quadobs_ros.inputs import mavlink
from quadobs_ros.inputs.aid_messages import Aid
from quadobs_ros.inputs.arrival import readings_between
from quadobs_ros.inputs.config import OFF, InputConfig, is_on
from quadobs_ros.inputs.flight import Flight, Reference, ardupilot_mounting
from quadobs_ros.inputs.mavlink import Decoder, ImuSample, Landed, RotorSpeeds
from quadobs_ros.inputs.messages import NAN, rotor_table
from quadobs_ros.inputs.progress import progress
from quadobs_ros.inputs.references import Track, reference_at
from quadobs_ros.inputs.remedies import AUTOPILOTS_OWN
from quadobs_ros.inputs.text import listed

STAMP_BYTES = 8  # before each packet: the recorder's time, of which we need only the order
V1, V2 = 0xFE, 0xFD
SHORTEST_RECORD = STAMP_BYTES + 9


def is_tlog(head: bytes) -> bool:
    return len(head) >= SHORTEST_RECORD and head[0] == 0 and head[STAMP_BYTES] in (V1, V2)


def read_tlog(path: Path, config: InputConfig) -> Flight:
    warnings: list[str] = []
    source, autopilot = _vehicle(path, config)
    decoder, seen, others = Decoder(autopilot, config.aid_fix_topic != OFF), Counter[str](), set()
    rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
    rpm, parameters = [], {}
    for message in _messages(path, warnings):
        if mavlink.sender(message) != source:
            others |= {message.get_srcSystem()} if mavlink.is_autopilot(message) else set()
            continue
        kind, told = message.get_type(), list(decoder.read(message))
        seen[kind] += 1
        count = len(rows["imu"]) // 7
        for each in told:
            if isinstance(each, ImuSample):
                rows["imu"].extend((each.t_s, *each.accel_m_s2, *each.gyro_rad_s))
            elif isinstance(each, RotorSpeeds):
                rows["rotors"].extend((count, each.t_s))
                rpm.append(each.rpm)
            elif isinstance(each, Landed):
                rows["landed"].extend((count, NAN, each.landed))
            elif isinstance(each, Aid):
                rows["aid"].extend((count, each.t_s, *each.velocity_m_s, *each[2:]))
            else:
                rows["heading"].extend((count, *each))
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
        elif (winged := mavlink.is_winged(message)) is not None:
            rows[kind].extend((count, NAN, winged))
        elif kind == "PARAM_VALUE":
            parameters[message.param_id] = message.param_value
    if not rows["imu"]:
        raise InputError(
            f"it has no IMU messages, only {listed(sorted(seen), 40)}: record it with RAW_IMU or "
            "HIGHRES_IMU asked for at 50 Hz or more"
        )
    if others := others - {source[0]}:
        warnings.append(
            f"system {source[0]} is read, and not {listed(sorted(others))}: --set system_id=NUMBER"
        )
    imu = _table(rows["imu"], 7)
    reference = None
    if config.reference_topic != OFF and not decoder.boots:
        reference = _reference(imu[:, 0], rows)
    elif config.reference_topic != OFF:
        warnings.append("the autopilot reboots in this log, so there is no reference")
    m = Measurements(imu[:, 0], imu[:, 1:4], imu[:, 4:], *_beside(len(imu), rows, rpm, config))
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


def _beside(
    count: int, rows: dict[str, "array[float]"], rpm: list[list[float]], config: InputConfig
) -> list[Readings]:
    """The rotor speeds, the landings, the aid, the heading, and whether it is a multirotor."""

    def readings(table: Floats, is_wanted: bool) -> Readings:
        if not (is_wanted and len(table)):
            return Readings()
        return readings_between(np.arange(count), table[:, 0], table[:, 1], table[:, 2:])

    rotors, width = _table(rows["rotors"], 2), max(map(len, rpm), default=0)
    if rpm:
        padded = (each + [0.0] * (width - len(each)) for each in rpm)
        rotors = np.hstack([rotors, rotor_table(config, padded, len(rpm))])
    return [
        readings(rotors, config.rotor_topic != OFF),
        readings(_table(rows["landed"], 3), config.landed_topic != OFF),
        readings(_table(rows["aid"], 2 + len(AID_COLUMNS)), is_on(config.aid_topic)),
        readings(
            _table(rows["heading"], 3), is_on(config.aid_topic) and config.aid_attitude_topic != OFF
        ),
        # ArduPilot's VTOLs have an aeroplane's heartbeat, so their state beats that.
        readings(_table(rows["EXTENDED_SYS_STATE"] or rows["HEARTBEAT"], 3), True),
    ]


def _reference(t_s: Floats, rows: dict[str, "array[float]"]) -> Reference | None:
    if len(true := _table(rows["SIM_STATE"], 8)):  # a simulator's
        tracks = Track(true[:, 0], true[:, 1:5]), Track(true[:, 0], true[:, 5:])
        return reference_at(t_s, "truth", "frd", *tracks, is_truth=True)
    angles, velocities = _table(rows["ATTITUDE"], 4), _table(rows["LOCAL_POSITION_NED"], 4)
    attitude = Track(angles[:, 0], quaternions.from_euler(*angles[:, 1:].T))
    velocity = Track(velocities[:, 0], velocities[:, 1:])
    return reference_at(t_s, "the autopilot's estimate", "frd", attitude, velocity)
