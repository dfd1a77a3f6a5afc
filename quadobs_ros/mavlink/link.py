"""A MAVLink connection that opens itself again, and passes on only whole, sound messages."""

import contextlib
import io
import re
import select
import socket
import time
from pathlib import Path
from typing import Any

from quadobs_ros.core.errors import InputError
from quadobs_ros.inputs.mavlink import dialect
from quadobs_ros.inputs.text import shown
from quadobs_ros.optional import require

COMPONENT = 197  # MAV_COMP_ID_VISUAL_INERTIAL_ODOMETRY
RETRY_S = 1.0
CONNECT_S = 1.0
READ_BYTES = 8192
NETWORK = re.compile(r"((udp|udpin|udpout|udpbcast|tcp|tcpin):)?[\w.-]+:(?P<port>\d{1,5})")
SERIAL = re.compile(r"(?P<device>/[^,:]+)(,\d{4,7})?")


def check_connection(connection: str) -> None:
    """pymavlink would also play a file of that name, or run it."""
    network, serial = NETWORK.fullmatch(connection), SERIAL.fullmatch(connection)
    if network and 0 < int(network["port"]) < 2**16:
        return
    if serial and (_is_device(serial["device"]) or serial["device"].startswith("/dev/")):
        require("serial", "a serial connection")
        return
    raise InputError(
        f"connection cannot be `{shown(connection)}`: give a serial port, as in "
        "/dev/ttyACM0,921600, or udpin:HOST:PORT, udpout:HOST:PORT or tcp:HOST:PORT"
    )


class Link:
    def __init__(self, connection: str, baud: int) -> None:
        self.mav = dialect("mavlink_node").MAVLink(self, 1, COMPONENT)  # which sends by `write`
        self.mav.robust_parsing = True
        check_connection(connection)
        self.connection, self._baud = connection, baud
        self.trouble = ""  # why it is closed
        self.damaged = 0  # packets, or runs of stray bytes
        self._port: Any = None
        self._tried_s, self._is_sound = -RETRY_S, False

    def receive(self, timeout_s: float) -> list[Any]:
        if self._port is None:
            self._open()
        if self._port is None:
            time.sleep(timeout_s)
            return []
        try:
            data = self._read(timeout_s)
        except OSError as error:
            self.close(error)
            return []
        messages = []
        for message in self.mav.parse_buffer(data) or ():
            is_sound = message.get_type() != "BAD_DATA"
            self.damaged += self._is_sound and not is_sound
            self._is_sound = is_sound
            messages += [message] * is_sound
        return messages

    def write(self, data: bytes) -> None:
        """What cannot be sent now is dropped: all that we send is soon out of date, or repeated."""
        with contextlib.suppress(OSError):
            if self._port is not None and select.select([], [self._port.fd], [], 0)[1]:
                self._port.write(data)

    def close(self, reason: object = "") -> None:
        port, self._port, self.trouble = self._port, None, shown(reason, 200)
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()

    def _open(self) -> None:
        if time.monotonic() - self._tried_s < RETRY_S:
            return
        self._tried_s, mavutil = time.monotonic(), require("pymavlink.mavutil", "mavlink_node")
        serial = SERIAL.fullmatch(self.connection)
        socket.setdefaulttimeout(CONNECT_S)
        try:
            if serial and not _is_device(serial["device"]):
                raise OSError(f"there is no serial port {serial['device']}")
            with contextlib.redirect_stdout(io.StringIO()):
                self._port = mavutil.mavlink_connection(self.connection, self._baud, retries=0)
            self.trouble = ""
        except (OSError, ValueError) as error:
            self.close(error)
        finally:
            socket.setdefaulttimeout(None)

    def _read(self, timeout_s: float) -> bytes:
        if not select.select([self._port.fd], [], [], timeout_s)[0]:
            return b""
        stream = self._port.port
        if isinstance(stream, socket.socket) and stream.type == socket.SOCK_STREAM:
            if not (data := stream.recv(READ_BYTES)):  # at which pymavlink only prints
                raise OSError("the other end has closed it")
            return data
        return bytes(self._port.recv(READ_BYTES) or b"")


def _is_device(path: str) -> bool:
    return Path(path).is_char_device()
