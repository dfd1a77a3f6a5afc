"""A pilot and ground station for ArduCopter's simulator. It refuses anything else."""

import contextlib
import io
import math
import struct
import time
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

GUIDED, LOITER = 4, 5
FORCE_REBOOT = 20190226
VELOCITY_AND_YAW_RATE = 0b010111000111  # the fields of a setpoint that are ignored
PATIENCE_S = 60.0
METRES_PER_UNIT = 0.0111319  # of latitude, in 1e-7 degrees
STREAMS_HZ = {"ATTITUDE": 10, "SIMSTATE": 10, "EKF_STATUS_REPORT": 2}


class Pilot:
    def __init__(self, connection: str) -> None:
        self._connection, self._latitude_rad = connection, 0.0
        self.log: IO[bytes] | None = None  # which gets a .tlog
        self.each_step: Callable[[], None] = lambda: None
        self._connect()
        if self.get("SIM_SPEEDUP") is None:
            raise SystemExit(f"{connection} is no simulator")

    def _connect(self) -> None:
        self.t_s, self.latest, self.texts = 0.0, {}, []
        with contextlib.redirect_stdout(io.StringIO()):
            self._port = mavutil.mavlink_connection(self._connection, retries=30)
        self._port.port.settimeout(PATIENCE_S)
        self.mav = mavlink.MAVLink(self._port, 255, 190)
        self.mav.robust_parsing = True
        self.until(lambda: "HEARTBEAT" in self.latest)
        while not self.t_s:
            self.ask(STREAMS_HZ)
            self._read()

    def _read(self) -> None:
        if not (data := self._port.port.recv(65536)):
            raise ConnectionError("the simulator has closed the link")
        for message in self.mav.parse_buffer(data) or ():
            kind = message.get_type()
            self.latest[kind] = message
            if self.log and kind != "BAD_DATA":
                self.log.write(struct.pack(">Q", time.time_ns() // 1000) + message.get_msgbuf())
            if kind == "PARAM_VALUE":
                self.latest[message.param_id] = message.param_value
            elif kind == "STATUSTEXT":
                self.texts.append(message.text)
            elif kind == "ATTITUDE":
                self.t_s = message.time_boot_ms / 1e3
                self.each_step()

    def until(self, condition: Callable[[], Any]) -> None:
        deadline_s = time.monotonic() + 10 * PATIENCE_S
        while not condition():
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"the simulator does not go on: {self.texts[-3:]}")
            self._read()

    def wait(self, span_s: float, meanwhile: Callable[[], Any] = lambda: None) -> None:
        """By the simulator's clock. `meanwhile` is called ten times a second."""
        end_s = self.t_s + span_s
        while (before_s := self.t_s) < end_s:
            meanwhile()
            self.until(lambda: self.t_s != before_s)

    def command(self, number: int, *arguments: float) -> None:
        self.mav.command_long_send(1, 1, number, 0, *arguments, *[0] * (7 - len(arguments)))

    def ask(self, rates_hz: dict[str, float]) -> None:
        for name, rate_hz in rates_hz.items():
            self.command(511, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e6 / rate_hz)

    def get(self, name: str) -> float | None:
        self.wait(
            3,
            lambda: (
                name in self.latest or self.mav.param_request_read_send(1, 1, name.encode(), -1)
            ),
        )
        return self.latest.get(name)

    def send(self, **values: float) -> None:
        for name, value in values.items():
            self.mav.param_set_send(1, 1, name.encode(), value, 9)

    def restart(self, **values: float) -> None:
        """With these parameters, on the ground at home."""
        self.each_step = lambda: None
        self.send(**values)
        self.wait(3)
        self.command(246, 1, 0, 0, 0, 0, FORCE_REBOOT)
        with contextlib.suppress(ConnectionError):
            self.until(lambda: False)
        self._port.close()
        time.sleep(0.5)
        self._connect()

    def mode(self, number: int) -> None:
        self.command(176, 1, number)

    def take_off(self, height_m: float) -> None:
        def is_armed() -> bool:
            return bool(self.latest["HEARTBEAT"].base_mode & 128)

        while not is_armed():
            if self.t_s > 300:
                raise TimeoutError(f"the simulator does not arm: {self.texts[-3:]}")
            self.mode(GUIDED)
            if getattr(self.latest.get("EKF_STATUS_REPORT"), "flags", 0) & 16:
                self.command(400, 1)
            self.wait(1.5)
        self.command(22, 0, 0, 0, 0, 0, 0, height_m)
        self.wait(9)

    def go(self, north_m_s: float, east_m_s: float, yaw_rad_s: float) -> None:
        self.mav.set_position_target_local_ned_send(
            0,
            1,
            1,
            1,
            VELOCITY_AND_YAW_RATE,
            0,
            0,
            0,
            north_m_s,
            east_m_s,
            0,
            0,
            0,
            0,
            0,
            yaw_rad_s,
        )

    def centre_sticks(self) -> None:
        self.mav.rc_channels_override_send(1, 1, *[1500] * 4, *[0] * 4)

    def true_position_m(self) -> np.ndarray:
        true = self.latest["SIMSTATE"]
        self._latitude_rad = self._latitude_rad or math.radians(true.lat / 1e7)
        return METRES_PER_UNIT * np.array([true.lat, true.lng * math.cos(self._latitude_rad)])

    def tilt_error_deg(self) -> float:
        true, own = self.latest["SIMSTATE"], self.latest["ATTITUDE"]
        return math.degrees(math.hypot(true.roll - own.roll, true.pitch - own.pitch))
