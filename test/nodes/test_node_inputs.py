"""What vehicles send, over real DDS: QoS, silence, clocks, bursts and presets."""

import importlib.util
import math
import os
import signal

import numpy as np
import pytest

from quadobs_ros.config import Config, load_config, preset_names
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.nodes.processes import node_command

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rig import CRUISE, CRUISE_STATE, HOVER, VEHICLE, imu_message, rotor_message, stamped, xyz
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Bool, Float32MultiArray

BEST_EFFORT = {"depth": 1000, "reliability": ReliabilityPolicy.BEST_EFFORT}
PX4_LIKE = {**BEST_EFFORT, "durability": DurabilityPolicy.TRANSIENT_LOCAL}


def test_every_usual_qos_is_heard(rig):
    rig.start()
    for qos in (BEST_EFFORT, PX4_LIKE, {"depth": 10}):
        rig.node.destroy_publisher(rig.imu)
        rig.imu = rig.node.create_publisher(Imu, "imu/data_raw", QoSProfile(**qos))
        rig.handshake()
        rig.fly(0.05, HOVER)
    assert len(rig.roll_pitch) == 30
    assert rig.status().values["imu_lost"] == "0"


def test_silence_names_the_topic_its_type_and_similar_topics(rig):
    rig.publish(imu="imu/data_raw_v1")
    rig.start()
    finding = rig.finding("imu_silent", f"similar topics: {rig.namespace}/imu/data_raw_v1 ")
    assert f"{rig.namespace}/imu/data_raw (sensor_msgs/msg/Imu): nothing publishes it" in finding
    assert f"{rig.namespace}/imu/data " not in finding  # the node's own output
    status = rig.status()
    assert (status.level, status.values["phase"]) == (DiagnosticStatus.ERROR, "waiting")
    assert rig.child.output().count(f"no message has come on {rig.namespace}/motor_speeds") == 1
    assert len(rig.valid) and not rig.valid[-1].data


def test_silence_names_incompatible_qos_and_a_wrong_type(rig):
    rig.publish(rotor_type=Float32MultiArray, qos=QoSProfile(**BEST_EFFORT))
    rig.start(reliable_inputs=True)
    assert "Best effort publisher and reliable" in rig.finding("imu_silent", "incompatible QoS")
    assert "rotor_type" in rig.finding("rotor_silent", "as std_msgs/msg/Float32MultiArray")


def test_without_rotor_speeds_the_drag_is_constant_and_the_topic_is_named(rig):
    rig.publish(rotors=None)
    rig.start()
    rig.fly(20, CRUISE)
    assert rig.state() == pytest.approx(CRUISE_STATE, abs=0.05)
    named = f"{rig.namespace}/motor_speeds (sensor_msgs/msg/JointState)"
    assert named in rig.finding("rotor_silent")
    rig.logged(f"no message has come on {named}")


def test_the_estimate_is_withdrawn_when_the_imu_stops(rig):
    rig.start()
    rig.fly(10, HOVER)
    rig.wait(lambda: len(rig.valid) > 2000 and not rig.valid[-1].data)
    assert any(rig.valid[index].data for index in range(-20, 0))
    assert "messages have stopped" in rig.finding("imu_silent")


@pytest.mark.parametrize("rotor_time", [lambda t_s: t_s - 12, lambda _: 1.0], ids=["late", "stuck"])
def test_rotor_speeds_on_another_clock_are_used_and_reported(rig, rotor_time):
    rig.start(observer="paper")
    rig.fly(20, CRUISE, lambda t_s: rotor_message(rotor_time(t_s), 600.0))
    assert rig.state()[2:] == pytest.approx((2 / 1.2, 1 / 1.2), abs=0.02)
    assert "from the IMU's" in rig.finding("rotor_clock")


# SIGSTOP would freeze DDS's threads too, and with them its locks in shared memory.
HOLD_ON_SIGNAL = """
import pathlib, signal, time
def hold(*_):
    print("held", flush=True)
    while not pathlib.Path({release!r}).exists():
        time.sleep(0.02)
signal.signal(signal.SIGUSR1, hold)
"""


def test_a_backlog_is_used_in_its_order_of_arrival(rig, tmp_path):
    """Held up, the node finds three full queues. Topic by topic would give other numbers."""
    landed = rig.node.create_publisher(Bool, "landed", 1000)
    release = tmp_path / "release"
    rig.start(landed_topic="landed", prelude=HOLD_ON_SIGNAL.format(release=str(release)))
    estimator, random, expected = Estimator(Config(**VEHICLE)), np.random.default_rng(0), []
    rig.child.send_signal(signal.SIGUSR1)
    rig.logged("held\n")
    for sample in range(150):  # few enough for the transport's buffer
        t_s = 100 + sample / 64
        for _ in range(random.integers(0, 3)):
            speed = random.uniform(400, 600)
            rig.rotors.publish(rotor_message(t_s, speed))
            estimator.hold_rotor_speeds(t_s, [speed] * 4)
        if sample % 60 == 0:
            landed.publish(Bool(data=sample == 0))
            estimator.hold_landed(sample == 0)
        rig.imu.publish(imu_message(t_s, CRUISE))
        estimate = estimator.step(t_s, CRUISE, (0.0, 0.0, 0.0))
        expected.append((estimate.u_m_s, estimate.v_m_s))
    assert not len(rig.velocity)
    release.touch()
    rig.answers(150)
    live = rig.velocity.table(lambda message: xyz(message.twist.twist.linear)[:2])
    np.testing.assert_allclose(live[:, 1:], expected, rtol=0, atol=1e-12)


def test_a_burst_gives_the_numbers_of_steady_delivery(rig):
    rig.start()
    rig.fly(1, CRUISE, rotors=None)  # all at once
    estimator = Estimator(Config(**VEHICLE))
    steady = [estimator.step(100 + i / 200, CRUISE, (0.0, 0.0, 0.0)).eta_x for i in range(200)]
    live = rig.eta.table(lambda message: (message.vector.x,))
    np.testing.assert_allclose(live[:, 1], steady, rtol=0, atol=1e-12)


def test_a_gap_is_reported_and_the_variance_grows(rig):
    rig.start()
    rig.fly(10, CRUISE)
    before = rig.velocity[-1].twist.covariance[0]
    rig.t_s += 1.0
    rig.fly(0.005, CRUISE, answered=False)  # a leap is believed when the next stamp follows it
    rig.fly(0.02, CRUISE)
    assert rig.velocity[-1].twist.covariance[0] > before
    assert "gap of 1 s" in rig.finding("gap")


def test_a_bag_that_loops_resets_once_and_gives_the_same_again(rig):
    rig.start()
    for _ in range(2):
        rig.t_s = 100.0
        rig.fly(5, CRUISE)
    table = rig.velocity.table(lambda message: xyz(message.twist.twist.linear))
    np.testing.assert_array_equal(table[1000:], table[:1000])
    rig.status(lambda status: status.values["time_reversed"] == "1")
    assert rig.child.output().count("went back") == 1


def test_zero_stamps_are_named_and_never_valid(rig):
    rig.start()
    for _ in range(200):
        rig.imu.publish(imu_message(0.0, HOVER, gyro=(0.1, 0, 0)))
    assert "fill in header.stamp" in rig.finding("repeated_stamp")
    assert len(rig.eta) <= 1 and not any(message.data for message in rig.valid)


def test_bad_samples_are_counted_and_get_no_answer(rig):
    rig.start()
    rig.fly(1, HOVER)
    rig.imu.publish(imu_message(rig.t_s - 0.005, HOVER))
    rig.imu.publish(imu_message(rig.t_s - 0.008, HOVER))
    rig.imu.publish(imu_message(rig.t_s, HOVER, gyro=(math.nan, 0, 0)))
    rig.t_s += 0.005
    rig.fly(1, HOVER)
    values = rig.status(lambda status: status.values["taken"] == "400").values
    assert values["repeated_stamp"] == values["reordered"] == values["not_finite"] == "1"
    table = rig.eta.table(lambda message: xyz(message.vector))
    assert len(table) == 400 and np.isfinite(table).all() and (np.diff(table[:, 0]) > 0).all()


def test_an_accelerometer_in_g_is_named_and_never_valid(rig):
    rig.start()
    rig.fly(3, (-0.051, -0.0255, 0.998))
    assert "set accel_unit to g" in rig.finding("no_thrust")
    assert rig.status().level == DiagnosticStatus.ERROR
    assert not any(message.data for message in rig.valid)


def test_a_flood_is_survived_and_its_losses_are_counted(rig):
    """Diagnostics keep coming, and the next sample is answered, not a backlog."""
    rig.start(queue_depth=1)
    rig.fly(0.005, HOVER)
    rig.fly(20, HOVER, answered=False)
    rig.status()
    rig.fly(0.005, HOVER)
    rig.wait(
        lambda: (
            len(rig.eta) and rig.eta[-1].header.stamp == imu_message(120.005, HOVER).header.stamp
        )
    )
    rig.status()
    values = rig.status().values
    if os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("Humble does not number messages")
    assert int(values["imu_received"]) + int(values["imu_lost"]) == 4002
    assert int(values["imu_lost"]) > 0
    rig.logged("were sent but never taken")


def test_two_imus_on_one_topic_are_reported(rig):
    rig.node.create_publisher(Imu, "imu/data_raw", 10)
    rig.start()
    assert "more than one publisher" in rig.finding("imu_publishers")


def joints(t_s):
    names = ["gimbal", "a", "b", "c", "d"]
    return stamped(JointState(name=names, velocity=[3.0, 600.0, -600.0, 600.0, -600.0]), t_s)


@pytest.mark.parametrize(
    ("preset", "more", "rotors"),
    [
        ("joint_state", {"rotor_joints": ["a", "b", "c", "d"]}, joints),
        ("float_array", {"rotor_unit": "rpm"}, lambda _: Float32MultiArray(data=[5729.6] * 4)),
    ],
)
def test_presets_of_plain_messages(rig, preset, more, rotors):
    rig.publish(rotors=load_config(preset=preset).rotor_topic, rotor_type=type(rotors(0.0)))
    rig.start(preset=preset, observer="paper", **more)
    rig.fly(20, CRUISE, rotors)
    assert rig.state()[2:] == pytest.approx((2 / 1.2, 1 / 1.2), abs=0.02)


def test_the_ardupilot_preset(rig):
    rig.publish(imu="ap/imu/experimental/data", rotors=None)
    rig.start(preset="ardupilot")
    rig.fly(20, (-0.5, 0.25, -9.794), frame_id="base_link_ned")
    assert rig.state() == pytest.approx(CRUISE_STATE, abs=0.05)
    assert rig.data[-1].header.frame_id == "base_link"


@pytest.mark.parametrize("preset", preset_names())
def test_a_preset_starts_or_names_its_missing_package_in_one_line(rig, preset):
    config = load_config(preset=preset)
    types = (config.imu_type, config.rotor_type, config.landed_type)
    packages = [name.partition("/")[0] for name in types]
    missing = [package for package in packages if not importlib.util.find_spec(package)]
    child = rig.spawn(node_command("observer_node", {"preset": preset}, rig.namespace))
    if missing:
        assert child.wait() == 2
        (line,) = child.output().splitlines()
        assert f"the ROS package {missing[0]}" in line
    else:
        rig.logged(f"listening to {rig.namespace}/{config.imu_topic} ({config.imu_type})")
