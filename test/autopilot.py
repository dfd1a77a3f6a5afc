"""An autopilot on a loopback socket, in MAVLink's own bytes. It hovers in the wind of CRUISE."""

import contextlib
import socket
import struct

import pytest

from quadobs_ros.mavlink.streams import wishes

mavlink = pytest.importorskip("pymavlink.dialects.v20.ardupilotmega", reason="no pymavlink")

ARDUPILOT, PX4 = 3, 12
STEP_S = 0.005
READY = {
    "AHRS_EKF_TYPE": 3, "VISO_TYPE": 1, "EK3_SRC_OPTIONS": 0, "EK3_SRC1_VELXY": 3,
    "EK3_SRC2_POSXY": 0, "EK3_SRC2_VELXY": 6, "EK3_SRC2_POSZ": 1, "EK3_SRC2_VELZ": 0,
    "EK3_SRC2_YAW": 1, "AHRS_TRIM_X": 0, "AHRS_TRIM_Y": 0,
    "EKF2_EV_CTRL": 4, "EKF2_EV_DELAY": 0.0, "EKF2_EV_NOISE_MD": 0, "IMU_INTEG_RATE": 200,
}  # fmt: skip


class Autopilot:
    """It streams only what it is asked for, as the real ones do."""

    def __init__(self, kind=ARDUPILOT, system=1, **parameters):
        self.kind, self.parameters = kind, READY | parameters
        self.mav = mavlink.MAVLink(self, system, 1)
        self.fix, self.flags, self.landed, self.denied = 3, 0b111111, False, set()
        self.velocity, self.yaw, self.accel = (0.0, 0.0, 0.0), 0.0, (-0.5, 0.25, -9.794)
        self.vtol_state, self.heard, self.out = 0, [], bytearray()
        self.reboot()

    def reboot(self):
        self.steps, self.every = 200, {"HEARTBEAT": 200}

    @property
    def t_s(self):
        return self.steps * STEP_S

    def write(self, data):
        self.out += data

    def got(self, kind, **fields):
        return [
            m
            for m in self.heard
            if m.get_type() == kind and all(getattr(m, k) == v for k, v in fields.items())
        ]

    def step(self, received=b""):
        """Gives the bytes of the next 5 ms."""
        for message in self.mav.parse_buffer(received) or ():
            message.at_s = self.t_s
            self.heard.append(message)
            self._answer(message)
        for name, every in self.every.items():
            if self.steps % every == 0:
                self._send(name, round(self.t_s * 1e6), round(self.t_s * 1e3))
        self.steps += 1
        data, self.out = bytes(self.out), bytearray()
        return data

    def _answer(self, m):
        if m.get_type() == "PARAM_REQUEST_READ" and self.parameters.get(m.param_id) is not None:
            value, kind = self.parameters[m.param_id], 9
            if self.kind == PX4 and isinstance(value, int):
                (value,), kind = struct.unpack("<f", struct.pack("<i", value)), 6
            self.mav.param_value_send(m.param_id.encode(), value, kind, 1000, 65535)
        elif m.get_type() == "COMMAND_LONG":
            if m.command == 511:
                name = (
                    "ESC_STATUS" if m.param1 == 291 else mavlink.mavlink_map[int(m.param1)].msgname
                )
                if name not in self.denied:
                    self.every[name] = max(round(m.param2 / 1e6 / STEP_S), 1)
            self.mav.command_ack_send(m.command, 0)

    def _esc_status(self, t_us):
        """By hand, as pymavlink has no such message."""
        payload = struct.pack("<Q4i8fB", t_us, 4775, 4775, 4775, 4775, *[0] * 9)
        self.write(mavlink.MAVLink_message(291, "ESC_STATUS")._pack(self.mav, 10, payload))

    def _send(self, name, t_us, t_ms):
        mav, milli_g = self.mav, [round(a / 9.80665e-3) for a in self.accel]
        senders = {
            "HEARTBEAT": lambda: mav.heartbeat_send(2, self.kind, 0, 0, 4),
            "RAW_IMU": lambda: mav.raw_imu_send(t_us, *milli_g, *[0] * 6),
            "HIGHRES_IMU": lambda: mav.highres_imu_send(t_us, *self.accel, *[0] * 10, 63),
            "ESC_TELEMETRY_1_TO_4": lambda: mav.esc_telemetry_1_to_4_send(
                *[[0] * 4] * 4, [4775] * 4, [0] * 4
            ),
            "ESC_STATUS": lambda: self._esc_status(t_us),
            "EXTENDED_SYS_STATE": lambda: mav.extended_sys_state_send(
                self.vtol_state, 1 if self.landed else 2
            ),
            "ATTITUDE": lambda: mav.attitude_send(t_ms, -0.0255, -0.051, self.yaw, 0, 0, 0),
            "LOCAL_POSITION_NED": lambda: mav.local_position_ned_send(
                t_ms, 0, 0, 0, *self.velocity
            ),
            "GPS_RAW_INT": lambda: mav.gps_raw_int_send(t_us, self.fix, *[0] * 8),
            "EKF_STATUS_REPORT": lambda: mav.ekf_status_report_send(self.flags, *[0] * 5),
            "ESTIMATOR_STATUS": lambda: mav.estimator_status_send(t_us, self.flags, *[0] * 8),
        }
        if name in senders:
            senders[name]()


def recorded(*autopilots, seconds=2):
    """The bytes of a tlog with the streams that mavlink_node asks for."""
    data = b""
    for autopilot in autopilots:
        autopilot.every |= {w.name: round(200 / w.rate_hz) for w in wishes(autopilot.kind, 200)}
    for step in range(200 * seconds):
        for autopilot in autopilots:
            for message in mavlink.MAVLink(None).parse_buffer(autopilot.step()):
                data += (
                    struct.pack(">Q", 1_700_000_000_000_000 + 5000 * step) + message.get_msgbuf()
                )
    return data


class Wire:
    """The autopilot's end of a UDP link. `connection` is for the other end."""

    def __init__(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.connection, self.peer = f"udpout:127.0.0.1:{self.socket.getsockname()[1]}", None

    def take(self):
        data = b""
        with contextlib.suppress(BlockingIOError):
            while True:
                part, self.peer = self.socket.recvfrom(4096)
                data += part
        return data

    def send(self, data):
        if data and self.peer:
            self.socket.sendto(data, self.peer)
