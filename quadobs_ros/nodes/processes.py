"""Nodes as child processes that cannot reach a real vehicle, nor outlive their parent."""

import contextlib
import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from quadobs_ros.core.errors import InputError

PRIVATE_DOMAINS = range(101, 50, -1)  # higher ones can clash with ephemeral ports
# Each of these can lead DDS to another machine.
DISCOVERY_VARIABLES = (
    "CYCLONEDDS_URI",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "ROS_STATIC_PEERS",
)
PR_SET_PDEATHSIG = 1


@contextlib.contextmanager
def private_network() -> Iterator[None]:
    """Keep this process and its children on loopback, in a domain that no other run holds."""
    before = dict(os.environ)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
        os.environ["ROS_DOMAIN_ID"] = str(_claim_domain(claim))
        for name in DISCOVERY_VARIABLES:
            os.environ.pop(name, None)
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ["ROS_LOCALHOST_ONLY"] = "1"
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def _claim_domain(claim: socket.socket) -> int:
    """Hold a port that DDS leaves unused in a domain's range, as the sign that it is taken."""
    for domain in PRIVATE_DOMAINS:
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            with contextlib.suppress(OSError):
                claim.bind(("127.0.0.1", 7400 + 250 * domain + 9))
                return domain
    raise InputError("every private ROS domain is in use: end some other demos or tests")


def node_command(
    executable: str,
    parameters: Mapping[str, Any] | None = None,
    namespace: str = "",
    ros_arguments: Sequence[str] = (),
) -> list[str]:
    """The command that runs one of our nodes in this Python."""
    command = [sys.executable, "-m", "quadobs_ros.nodes.main", executable, "--ros-args"]
    for name, value in (parameters or {}).items():
        quote = '"' if isinstance(value, str) else None
        text = yaml.safe_dump([value], default_flow_style=True, default_style=quote, width=10**6)
        command += ["-p", f"{name}:={text.strip()[1:-1]}"]
    if namespace:
        command += ["-r", f"__ns:={namespace}"]
    return [*command, *ros_arguments]


class Child(subprocess.Popen):
    """A process that is killed after `limit_s`, and stopped at the end of its `with` block."""

    def __init__(self, command: Sequence[str], limit_s: float) -> None:
        self._log = tempfile.NamedTemporaryFile(prefix="quadobs-", suffix=".log")  # noqa: SIM115
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        super().__init__(
            command,
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            preexec_fn=(lambda: prctl(PR_SET_PDEATHSIG, signal.SIGKILL)) if prctl else None,
        )
        self._limit = threading.Timer(limit_s, self.kill)
        self._limit.daemon = True
        self._limit.start()

    def output(self) -> str:
        """All that it has printed so far."""
        return Path(self._log.name).read_text(errors="replace")

    def kill(self) -> None:
        """Kill it with whatever it started."""
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)

    def stop(self, grace_s: float = 20.0) -> int:
        """Its exit status after a Ctrl-C."""
        self.send_signal(signal.SIGINT)
        try:
            return self.wait(grace_s)
        except subprocess.TimeoutExpired:
            self.kill()
            return self.wait()

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._limit.cancel()
        self._log.close()
