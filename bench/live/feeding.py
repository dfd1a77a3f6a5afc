"""Feeds nodes a simulated flight at a steady rate, and times their answers."""

import contextlib
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu, JointState

from bench.live.usage import cpu_s
from quadobs_ros.analysis.scoring import true_velocity_m_s
from quadobs_ros.nodes import cdr
from quadobs_ros.nodes.greeting import Greeting
from quadobs_ros.nodes.listener import Listener
from quadobs_ros.nodes.processes import Child, node_command
from quadobs_ros.nodes.stamps import to_stamp
from quadobs_ros.nodes.streams import Stream
from quadobs_ros.sim.experiment import TRUE_CONFIG, simulate

ROTOR_HZ = 100  # the most that autopilots send; more would cost the peer more than it costs us
AID_HZ = 50
OUTPUTS = {
    "roll_pitch": "geometry_msgs/msg/Vector3Stamped",
    "velocity": "geometry_msgs/msg/TwistWithCovarianceStamped",
    "eta": "geometry_msgs/msg/Vector3Stamped",
}
STAMP = slice(4, 12)  # of a serialised message with a header
LIMIT_S = 600.0
QUIET_S = 0.5  # without an answer, after which the rest count as lost

Sample = tuple[bytes | None, bytes | None, bytes]  # rotor speeds and the aid if due, and the IMU


def samples(rate_hz: float, duration_s: float, aided: bool = False) -> list[Sample]:
    flight = simulate(rate_hz=rate_hz, duration_s=duration_s)
    m, ground_m_s = flight.measurements, true_velocity_m_s(flight.reference)
    pack, every, made = cdr.Packer(cdr.IMU, "imu_link"), round(rate_hz / ROTOR_HZ), []
    for i, t_s in enumerate(m.t_s.tolist()):
        stamp, rotors, aid = to_stamp(100 + t_s), None, None
        if aided and i % round(rate_hz / AID_HZ) == 0:
            odometry = Odometry(child_frame_id="base_link")
            odometry.header.stamp.sec, odometry.header.stamp.nanosec = stamp
            v = odometry.twist.twist.linear
            v.x, v.y, v.z = ground_m_s[i].tolist()
            aid = serialize_message(odometry)
        if i % every == 0:
            joints = JointState(name=list("abcd"), velocity=m.rotors.values[i].tolist())
            joints.header.stamp.sec, joints.header.stamp.nanosec = stamp
            rotors = serialize_message(joints)
        imu = pack(*stamp, *cdr.raw_imu_fields(m.accel_m_s2[i], m.gyro_rad_s[i]))
        made.append((rotors, aid, imu))
    return made


@dataclass
class Tally:
    sent: int = 0
    cpu_s: float = 0.0
    wall_s: float = 0.0
    delays_s: list[float] = field(default_factory=list)  # until the last of the three answers

    @property
    def lost(self) -> int:
        return self.sent - len(self.delays_s)


class Fed:
    """One node in a namespace of its own, with our publishers and subscribers around it."""

    def __init__(self, listener: Listener, namespace: str, child: Child, aided: bool) -> None:
        self.child, self.tally = child, Tally()
        node = listener.node
        sensor = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._imu = node.create_publisher(Imu, f"{namespace}/imu/data_raw", sensor).handle
        self._rotors = node.create_publisher(JointState, f"{namespace}/motor_speeds", sensor).handle
        self._aid = node.create_publisher(Odometry, f"{namespace}/aid", sensor).handle
        self._inputs = [self._imu, self._rotors, *[self._aid] * aided]
        self._outputs = [
            Stream(node, name, f"{namespace}/quadobs/{name}", type_name, QoSProfile(depth=5000))
            for name, type_name in OUTPUTS.items()
        ]
        self._open: dict[bytes, list[int]] = {}  # by stamp: when it was sent, then each arrival
        self._greeting = Greeting(node, f"{namespace}/quadobs")

    def connected(self) -> bool:
        found = all(each.get_subscription_count() for each in self._inputs)
        return found and self._greeting.answered()

    def send(self, sample: Sample) -> None:
        rotors, aid, imu = sample
        if aid:
            self._aid.publish_raw(aid)
        if rotors:
            self._rotors.publish_raw(rotors)
        self._open[imu[STAMP]] = [time.time_ns()]
        self._imu.publish_raw(imu)
        self.tally.sent += 1

    def collect(self) -> int:
        """Take the answers that DDS has timed for us. Gives the number of samples still open."""
        for output in self._outputs:
            while taken := output.take():
                times_ns = self._open[taken[1][STAMP]]
                times_ns.append(taken[0])
                if len(times_ns) > len(OUTPUTS):
                    self.tally.delays_s.append((max(times_ns) - times_ns[0]) * 1e-9)
                    del self._open[taken[1][STAMP]]
        return len(self._open)


@contextlib.contextmanager
def running(kinds: Sequence[str], aided: bool = False) -> Iterator[list[Fed]]:
    """A connected node of each kind, `quadobs` or `empty`."""
    with contextlib.ExitStack() as stack:
        listener, fed = stack.enter_context(Listener()), []
        for number, kind in enumerate(kinds):
            namespace = f"/uav{number}"
            parameters = TRUE_CONFIG | ({"aid_topic": "aid"} if aided else {})
            command = node_command("observer_node", parameters, namespace)
            if kind == "empty":
                arguments = ["--ros-args", "-r", f"__ns:={namespace}", "-p", f"aided:={aided}"]
                command = [sys.executable, "-m", "bench.live.empty_node", *arguments]
            child = stack.enter_context(Child(command, LIMIT_S))
            fed.append(Fed(listener, namespace, child, aided))
        if not listener.until(lambda: all(each.connected() for each in fed), 120):
            raise RuntimeError(f"a node did not start:\n{fed[-1].child.output()}")
        yield fed


def feed(nodes: Sequence[Fed], flight: Sequence[Sample], rate_hz: float) -> None:
    """Send each node these samples, spread evenly over each period, and add to their tallies."""
    cpu_before_s = [cpu_s(node.child.pid) for node in nodes]
    start_s = time.monotonic()
    for i, sample in enumerate(flight):
        for turn, node in enumerate(nodes):
            if (early_s := start_s + (i + turn / len(nodes)) / rate_hz - time.monotonic()) > 0:
                time.sleep(early_s)
            node.collect()  # before sending, so as not to compete with the answer
            node.send(sample)
    wall_s = time.monotonic() - start_s
    for node, before_s in zip(nodes, cpu_before_s, strict=True):
        left, quiet_s = node.collect(), time.monotonic()
        while left and time.monotonic() - quiet_s < QUIET_S:
            time.sleep(0.005)
            if (now_left := node.collect()) < left:
                left, quiet_s = now_left, time.monotonic()
        node.tally.cpu_s += cpu_s(node.child.pid) - before_s
        node.tally.wall_s += wall_s
