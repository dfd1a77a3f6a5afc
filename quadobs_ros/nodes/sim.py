"""sim_node: plays a simulated flight, or a log, as a vehicle would send it."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from quadobs_ros import quaternions
from quadobs_ros.analysis.scoring import true_velocity_m_s
from quadobs_ros.config import load_config
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import KINDS
from quadobs_ros.core.samples import Aid, Heading, ImuSample, Sample, Winged
from quadobs_ros.inputs.aids import withheld
from quadobs_ros.inputs.config import AUTO, is_on
from quadobs_ros.inputs.flight import Flight
from quadobs_ros.inputs.logs import read_log
from quadobs_ros.nodes import parameters
from quadobs_ros.nodes.config import SimConfig
from quadobs_ros.nodes.greeting import SERVICE, Greeting
from quadobs_ros.nodes.loop import Chores
from quadobs_ros.nodes.sample_publisher import QUEUE_DEPTH, SamplePublisher
from quadobs_ros.nodes.stamps import to_stamp
from quadobs_ros.sim import experiment
from quadobs_ros.sim.aid import aided

GREETING_S = 20.0  # allowed for the subscribers that we have found to find us
SETTLE_S = 1.0  # the same, for one that cannot be asked
UNKNOWN_NODE = "_NODE_NAME_UNKNOWN_"  # until the name has followed its subscription
LONGEST_PAUSE_S = 2.0  # that a gap or a wild stamp in a log is played as
CATCH_UP_S = 0.05  # after a stall, no more than this is sent in a burst
TICK_S = 0.05


class SimNode(Node):
    def __init__(self) -> None:
        super().__init__("quadobs_sim")
        self._config = parameters.own_config(self, SimConfig(), "sim_node")
        self._flight = _load(self._config)
        for warning in self._flight.warnings:
            self.get_logger().warning(warning)
        m = self._flight.measurements
        absent = [kind for kind in (Aid, Heading, Winged) if not len(getattr(m, KINDS[kind].field))]
        self._samples = SamplePublisher(self, "odom", without=absent)
        self._imu = self._samples.publishers[ImuSample]
        self._truth = self.create_publisher(Odometry, "truth", QUEUE_DEPTH)
        self._set_state = self.create_publisher(Odometry, "quadobs/set_state", 10)
        self._clock_out = None
        if self._config.publish_clock:
            self._clock_out = self.create_publisher(Clock, "/clock", 10)
        self._chores = Chores(self)
        self._tick_s = 0.0

    def run(self, running: Callable[[], bool]) -> None:
        self._running = running
        self._wait_for_subscribers()
        m, c = self._flight.measurements, self._config
        self.get_logger().info(f"playing {self._flight.name}: {len(m)} IMU samples")
        restart = -1
        if c.reinitialise and not c.file:
            restart = int(np.searchsorted(m.t_s, experiment.RESTART_S))
        due_s, previous_s, samples = time.monotonic(), math.nan, m.samples()
        for sample in range(len(m)):
            t_s = float(m.t_s[sample])
            if t_s > previous_s:
                due_s += min(t_s - previous_s, LONGEST_PAUSE_S) / c.speed
            due_s, previous_s = max(due_s, time.monotonic() - CATCH_UP_S), t_s
            if not self._sleep_until(due_s):
                return
            if sample == restart:
                self._set_state.publish(_restart_message(to_stamp(t_s)))
            self._publish_step(samples, sample, to_stamp(t_s))
        self._truth.wait_for_all_acked(Duration(seconds=2))
        self._sleep_until(time.monotonic() + c.linger_s)
        self.get_logger().info("the flight is over")

    def _wait_for_subscribers(self) -> None:
        c, start_s = self._config, time.monotonic()
        for publisher, count in ((self._imu, c.subscribers), (self._truth, c.truth_subscribers)):
            if count:
                self.get_logger().info(
                    f"waiting for {count} to subscribe to {publisher.topic_name}"
                )
            while publisher.get_subscription_count() < count and self._running():
                if time.monotonic() - start_s > c.wait_s:
                    raise InputError(
                        f"{publisher.topic_name} lacks a subscriber after {c.wait_s:g} s: "
                        "start observer_node in this namespace and domain, or set subscribers to 0"
                    )
                self._sleep_until(time.monotonic() + TICK_S)
        self._wait_until_heard()

    def _wait_until_heard(self) -> None:
        """A best-effort subscriber loses what is sent before it has discovered us."""
        deadline_s = time.monotonic() + GREETING_S

        def wait_for(condition: Callable[[], bool]) -> None:
            while not condition() and time.monotonic() < deadline_s and self._running():
                self._sleep_until(time.monotonic() + TICK_S)

        wait_for(lambda: not any(UNKNOWN_NODE in name for name in self._best_effort_nodes()))
        names, services = self._best_effort_nodes(), dict(self.get_service_names_and_types())
        greetings = [Greeting(self, name) for name in names if f"{name}/{SERVICE}" in services]
        wait_for(lambda: all(greeting.answered() for greeting in greetings))
        if len(greetings) < len(names):
            self._sleep_until(time.monotonic() + SETTLE_S)

    def _best_effort_nodes(self) -> set[str]:
        return {
            f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for info in self.get_subscriptions_info_by_topic(self._imu.topic_name)
            if info.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        }

    def _sleep_until(self, due_s: float) -> bool:
        """Serving parameter requests meanwhile. False if a signal has come."""
        while self._running():
            now_s = time.monotonic()
            if now_s >= self._tick_s:
                self._tick_s = now_s + TICK_S
                if self._chores.has_request():
                    self._chores.do()
            if now_s >= due_s:
                return True
            time.sleep(min(due_s - now_s, TICK_S))
        return False

    def _publish_step(self, samples: Iterator[Sample], sample: int, stamp: tuple[int, int]) -> None:
        """Publish the clock, the samples up to and including the next IMU sample, and the truth."""
        if self._clock_out is not None and stamp[0] >= 0:
            clock = Clock()
            clock.clock.sec, clock.clock.nanosec = stamp
            self._clock_out.publish(clock)
        for each in samples:
            self._samples.publish(each)
            if isinstance(each, ImuSample):
                break
        reference = self._flight.reference
        if reference is not None and self._truth.handle.get_subscription_count():
            velocity_m_s = true_velocity_m_s(reference, slice(sample, sample + 1))[0]
            self._truth.publish(_odometry(stamp, reference.orientation_wxyz[sample], velocity_m_s))


def _load(c: SimConfig) -> Flight:
    outage_s = (c.outage_s[0], c.outage_s[1]) if any(c.outage_s) else None
    if c.file:
        config = load_config(
            Path(c.config).expanduser() if c.config else None, c.settings, c.preset
        )
        if c.aid and not is_on(config.aid_topic):
            config = config.updated({"aid_topic": AUTO})
        flight = read_log(Path(c.file).expanduser(), config)
        m = withheld(flight.measurements, outage_s)
        if (mounted := flight.mounted(config)) is not config:  # the observer cannot know of it
            q = quaternions.from_euler(*mounted.imu_mounting)
            accel_m_s2, gyro_rad_s = (
                quaternions.to_world(q, x) for x in (m.accel_m_s2, m.gyro_rad_s)
            )
            m = dataclasses.replace(m, accel_m_s2=accel_m_s2, gyro_rad_s=gyro_rad_s)
        return dataclasses.replace(flight, measurements=m)
    flight = experiment.simulate(
        c.trajectory,
        rate_hz=c.rate_hz,
        duration_s=c.duration_s,
        seed=c.seed,
        biases=c.biases,
        noise=c.noise,
        wind_m_s=c.wind_m_s,
        gust_m_s=c.gust_m_s,
    )
    return aided(flight, outage_s, c.aid_failure, seed=c.seed) if c.aid or outage_s else flight


def _restart_message(stamp: tuple[int, int]) -> Any:
    u_m_s, v_m_s, roll_rad, pitch_rad = experiment.RESTART_STATE
    orientation = quaternions.from_euler(roll_rad, pitch_rad, 0.0)
    return _odometry(stamp, orientation, np.array([u_m_s, v_m_s, 0.0]))


def _odometry(stamp: tuple[int, int], orientation_wxyz: Any, velocity_m_s: Any) -> Any:
    message = Odometry(child_frame_id="base_link")
    q, v = message.pose.pose.orientation, message.twist.twist.linear
    q.w, q.x, q.y, q.z = orientation_wxyz.tolist()
    v.x, v.y, v.z = velocity_m_s.tolist()
    message.header.stamp.sec, message.header.stamp.nanosec = stamp
    message.header.frame_id = "odom"
    return message
