"""One autopilot's MAVLink messages as our inputs, live or from a .tlog: SI, FLU, and its clock."""

import math
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from quadobs_ros.core import samples
from quadobs_ros.core.measurements import MAX_ROTORS
from quadobs_ros.core.samples import Aid, Heading, ImuSample, Landed, Sample, Winged
from quadobs_ros.inputs.aid_messages import flipped, headed
from quadobs_ros.inputs.fixes import MIN_FIX_TYPE, SILENCE_S, FixGate
from quadobs_ros.inputs.messages import MAVLINK_LANDED, MAVLINK_WINGED
from quadobs_ros.inputs.units import RATE_RAD_S
from quadobs_ros.optional import require

ARDUPILOT, NO_AUTOPILOT, PX4 = 3, 8, 12  # MAV_AUTOPILOT
MULTIROTORS = {2, 13, 14, 15, 29, 35, 43}  # MAV_TYPE
VTOLS, GENERIC = range(19, 26), 0
# The better first. ArduPilot alone scales its RAW_IMU.
IMUS = {ARDUPILOT: ("RAW_IMU", "HIGHRES_IMU", "SCALED_IMU"), PX4: ("HIGHRES_IMU", "SCALED_IMU")}
ESC_BLOCKS = {f"ESC_TELEMETRY_{n + 1}_TO_{n + 4}": n for n in range(0, 12, 4)}
MILLI_G_M_S2 = 9.80665e-3
REBOOT_S = 2.0  # by which the clock goes back
FRESH_S = 1.0  # for which a better IMU's message, or a block of ESCs, counts
MAX_ATTITUDE_AGE_S = 0.3
# Bits that EKF_STATUS_REPORT and ESTIMATOR_STATUS share, and each one's for a glitch of the GPS.
HAS_VELOCITY, HAS_RELATIVE, HAS_ABSOLUTE, HOLDS_STILL = 2, 8, 16, 128
GLITCH = {"EKF_STATUS_REPORT": 1 << 15, "ESTIMATOR_STATUS": 1 << 10}


class RotorSpeeds(NamedTuple):
    """The ESCs' readings as MAVLink has them. `Decoder.samples` converts them to rad/s."""

    t_s: float
    rpm: list[float]


Input = ImuSample | RotorSpeeds | Landed | Aid | Heading  # what `Decoder.read` yields


def dialect(purpose: str) -> Any:
    """It reads MAVLink 1 as well as 2. Of what we need from PX4 it lacks one message."""
    module: Any = require("pymavlink.dialects.v20.ardupilotmega", purpose)

    class EscStatus(module.MAVLink_message):
        id, msgname, crc_extra = 291, "ESC_STATUS", 10
        fieldnames = ordered_fieldnames = ("time_usec", "rpm", "voltage", "current", "index")
        orders, lengths, unpacker = range(5), (1, 4, 4, 4, 1), struct.Struct("<Q4i8fB")

        def __init__(self, *values: Any) -> None:
            super().__init__(self.id, self.msgname)
            self.time_usec, self.rpm, self.voltage, self.current, self.index = values

    module.mavlink_map.setdefault(EscStatus.id, EscStatus)
    return module


def message_ids() -> dict[str, int]:
    return {kind.msgname: number for number, kind in dialect("MAVLink").mavlink_map.items()}


def is_autopilot(message: Any) -> bool:
    return bool(message.get_type() == "HEARTBEAT" and message.autopilot != NO_AUTOPILOT)


def is_winged(message: Any) -> bool | None:
    """Whether it says that the vehicle is no multirotor now. None if it does not say."""
    if message.get_type() == "EXTENDED_SYS_STATE" and message.vtol_state:
        return message.vtol_state in MAVLINK_WINGED
    if is_autopilot(message) and message.type not in (*VTOLS, GENERIC, *MULTIROTORS):
        return True
    return None


def sender(message: Any) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()


class Decoder:
    """Give it the messages of one autopilot in order. One without a stamp gets the IMU's latest."""

    def __init__(self, autopilot: int, needs_fix: bool = True) -> None:
        self._imus, self._needs_fix = IMUS.get(autopilot, IMUS[PX4]), needs_fix
        self.boots, self.is_vtol = 0, False
        self._forget()

    def _forget(self) -> None:
        self.t_s, self.imu, self.gate = math.nan, "", FixGate()
        self.attitude: Any = None
        self.position: Any = None
        self.landed: bool | None = None
        self.flags: int | None = None  # of its estimator
        self._fixed_s: dict[str, float] = {}  # by receiver
        self._escs: dict[int, tuple[float, list[float]]] = {}  # by the block's first slot

    @property
    def has_fix(self) -> bool:
        return any(not self.t_s - fixed_s > SILENCE_S for fixed_s in self._fixed_s.values())

    @property
    def rests_on_a_source(self) -> bool:
        """By its own word, which lasts for 10 s without GNSS. With no word, a fix must vouch."""
        if self.flags is None:
            return self.gate.has_had_fix
        is_placed = self.flags & (HAS_RELATIVE | HAS_ABSOLUTE) and not self.flags & HOLDS_STILL
        return bool(self.flags & HAS_VELOCITY and is_placed)

    def samples(self, message: Any) -> Iterator[Sample]:
        """Yield all that the message tells the Estimator."""
        for each in self.read(message):
            if isinstance(each, RotorSpeeds):
                yield samples.RotorSpeeds(each.t_s, [RATE_RAD_S["rpm"] * x for x in each.rpm])
            else:
                yield each
        if (winged := is_winged(message)) is not None:
            # ArduPilot's VTOLs have an aeroplane's heartbeat, so their VTOL state overrules it.
            is_state = not is_autopilot(message)
            self.is_vtol = self.is_vtol or is_state
            if is_state or not self.is_vtol:
                yield Winged(winged)

    def read(self, message: Any) -> Iterator[Input]:
        """Like `samples`, but with the rotor speeds in rpm and without the winged flag."""
        kind = message.get_type()
        if kind in self._imus:
            yield from self._imu(kind, message)
        elif kind in ESC_BLOCKS or kind == "ESC_STATUS":
            yield from self._rotors(ESC_BLOCKS.get(kind, getattr(message, "index", 0)), message.rpm)
        elif kind == "EXTENDED_SYS_STATE" and message.landed_state in MAVLINK_LANDED:
            self.landed = MAVLINK_LANDED[message.landed_state]
            yield Landed(self.landed)
        elif kind in ("GPS_RAW_INT", "GPS2_RAW"):
            self._fixed_s.pop(kind, None)
            if message.fix_type >= MIN_FIX_TYPE and not math.isnan(self.t_s):
                self._fixed_s[kind] = self.t_s
            self.gate.hold(self.has_fix)
        elif kind in GLITCH:
            self.flags = 0 if message.flags & GLITCH[kind] else message.flags
        elif kind == "ATTITUDE":
            self.attitude = message
            yield Heading(message.time_boot_ms / 1e3, -message.yaw)
        elif kind == "LOCAL_POSITION_NED":
            self.position = message
            yield from self._aid(message)

    def _imu(self, kind: str, m: Any) -> Iterator[ImuSample]:
        t_s = m.time_boot_ms / 1e3 if kind == "SCALED_IMU" else m.time_usec / 1e6
        is_worse = self.imu and self._imus.index(kind) > self._imus.index(self.imu)
        # SCALED_IMU has no field `id`, so there pymavlink's attribute is the message's number.
        is_other_sensor = "id" in m.fieldnames and m.id != 0
        if is_other_sensor or (is_worse and abs(t_s - self.t_s) < FRESH_S):
            return
        if t_s < self.t_s - REBOOT_S:
            self.boots += 1
            self._forget()
        self.t_s, self.imu = t_s, kind
        a, w = (1.0, 1.0) if kind == "HIGHRES_IMU" else (MILLI_G_M_S2, 1e-3)
        accel_m_s2 = a * m.xacc, -a * m.yacc, -a * m.zacc
        yield ImuSample(t_s, accel_m_s2, (w * m.xgyro, -w * m.ygyro, -w * m.zgyro))

    def _rotors(self, first: int, rpm: list[int]) -> Iterator[RotorSpeeds]:
        if math.isnan(self.t_s) or first > MAX_ROTORS - 4:
            return
        self._escs[first] = self.t_s, [float(each) for each in rpm]
        fresh = {at: its for at, (t_s, its) in self._escs.items() if self.t_s - t_s < FRESH_S}
        if first == max(fresh):  # the last block completes a reading
            slots = [0.0] * (first + 4)
            for at, its in fresh.items():
                slots[at : at + 4] = its
            yield RotorSpeeds(self.t_s, slots)

    def _aid(self, m: Any) -> Iterator[Aid]:
        t_s, attitude = m.time_boot_ms / 1e3, self.attitude
        is_open = self.gate.is_open(t_s) or not self._needs_fix
        if is_open and self.rests_on_a_source and attitude:
            age_s = t_s - attitude.time_boot_ms / 1e3
            if abs(age_s) < MAX_ATTITUDE_AGE_S:
                yaw_rad = attitude.yaw + age_s * attitude.yawspeed
                yield flipped(headed(Aid(t_s, (m.vx, m.vy, m.vz)), yaw_rad))
