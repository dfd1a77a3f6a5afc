"""What observer_node publishes, over real DDS: frames, axes, stamps and covariances."""

import importlib.util
import math

import numpy as np
import pytest

from quadobs_ros import quaternions
from quadobs_ros.core.estimate import INVALID_TILT_RAD2, INVALID_VELOCITY_M2_S2
from quadobs_ros.nodes.processes import node_command

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import ReliabilityPolicy
from rig import CRUISE, CRUISE_STATE, HOVER, xyz

FRD_CRUISE = (-0.5, 0.25, -9.794)


def world_z_in_body(q):
    return quaternions.to_body(np.array([q.w, q.x, q.y, q.z]), quaternions.UP)


def test_the_topics_agree_and_carry_the_imus_stamp_and_frame(rig):
    rig.start()
    rig.t_s = 1_700_000_000.1234
    rig.fly(20, CRUISE)
    assert rig.state() == pytest.approx(CRUISE_STATE, abs=0.05)
    assert rig.state()[:2] == pytest.approx(CRUISE_STATE[:2], abs=0.002)
    eta = np.array(xyz(rig.eta[-1].vector))
    assert world_z_in_body(rig.data[-1].orientation) == pytest.approx(eta / np.linalg.norm(eta))
    assert xyz(rig.data[-1].linear_acceleration) == pytest.approx(CRUISE)
    for recording in (rig.roll_pitch, rig.velocity, rig.eta, rig.data):
        header = recording[0].header
        assert (header.stamp.sec, header.stamp.nanosec) == (1_700_000_000, 123_399_973)
        assert header.frame_id == "imu_link"
        (publisher,) = rig.node.get_publishers_info_by_topic(recording.stream.topic)
        assert publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE


def test_yaw_follows_the_gyro(rig):
    rig.start()
    rig.fly(1, HOVER, gyro=(0, 0, 1.0))
    q = rig.data[-1].orientation
    assert 2 * math.atan2(q.z, q.w) == pytest.approx(1.0, abs=0.02)
    assert rig.velocity[-1].twist.twist.angular.z == pytest.approx(1.0, abs=0.02)


def test_no_tf_and_no_zero_variance(rig):
    rig.start()
    rig.fly(10, HOVER)
    assert rig.node.count_publishers("/tf") == 0
    for index in (0, -1):
        imu = rig.data[index]
        twist = rig.velocity[index].twist.covariance[::7]
        tilt = imu.orientation_covariance[::4]
        rest = (*imu.angular_velocity_covariance[::4], *imu.linear_acceleration_covariance[::4])
        assert all(0 < variance < math.inf for variance in (*twist, *tilt, *rest))
        assert twist[2] >= 100 and tilt[2] >= 100
    assert max(twist[:2]) < 1 and max(tilt[:2]) < 0.01


def test_validity_and_the_covariances_say_the_same(rig):
    rig.start()
    rig.fly(10, CRUISE)
    tilt = rig.data.table(lambda message: (message.orientation_covariance[0],))[:, 1]
    speed = rig.velocity.table(lambda message: (message.twist.covariance[0],))[:, 1]
    trusted = tilt < INVALID_TILT_RAD2
    assert not trusted[0] and trusted[-1]
    assert (speed[~trusted] >= INVALID_VELOCITY_M2_S2).all()
    rig.wait(lambda: sum(message.data for message in rig.valid) == trusted.sum())


def test_diagnostics_of_a_sound_flight(rig):
    rig.start()
    rig.fly(10, CRUISE)
    status = rig.keep_flying(CRUISE, lambda status: status.level == DiagnosticStatus.OK)
    values = status.values
    assert status.message == values["phase"] == "flying"
    assert values["valid"] == values["drag_model_fits"] == "true"
    assert int(values["taken"]) == int(values["imu_received"]) > 2000
    assert float(values["imu_rate_hz"]) == pytest.approx(200, rel=0.02)
    assert float(values["rotor_rate_hz"]) == pytest.approx(50, rel=0.1)
    assert float(values["innovation_m_s2"]) < 0.1
    assert values["resets"] == "0" and 0 < float(values["nis_drag"]) < 1


@pytest.mark.parametrize(
    ("parameters", "accel"),
    [
        ({"imu_mounting": [0.0, 0.0, math.pi / 2]}, (-0.25, 0.5, 9.794)),
        ({"imu_mounting": [math.pi, 0.0, 0.0]}, FRD_CRUISE),
        ({"imu_axes": "frd"}, FRD_CRUISE),
    ],
    ids=["yawed", "inverted", "frd"],
)
def test_a_turned_imu_gives_body_axes_and_the_body_frame(rig, parameters, accel):
    rig.start(**parameters)
    rig.fly(20, accel)
    assert rig.state() == pytest.approx(CRUISE_STATE, abs=0.05)
    assert rig.eta.table(lambda message: (message.vector.z,))[:, 1].min() > 0.9  # no flip
    assert xyz(rig.data[-1].linear_acceleration) == pytest.approx(CRUISE)
    assert rig.data[-1].header.frame_id == rig.velocity[-1].header.frame_id == "base_link"


def test_z_down_data_read_as_flu_is_warned_of(rig):
    rig.start()
    rig.fly(1, FRD_CRUISE, frame_id="base_link_ned", answered=False)
    assert "set imu_axes to frd" in rig.finding("imu_frame")


def test_frd_output(rig):
    rig.start(output_axes="frd")
    rig.fly(20, CRUISE)
    roll, pitch, u, v = rig.state()
    assert (roll, -pitch, u, -v) == pytest.approx(CRUISE_STATE, abs=0.05)
    assert roll < 0 and pitch < 0  # nose down is negative in FRD
    eta = np.array(xyz(rig.eta[-1].vector))
    assert pitch == pytest.approx(-math.asin(eta[0] / np.linalg.norm(eta)))
    assert roll == pytest.approx(math.atan2(eta[1], eta[2]))
    assert world_z_in_body(rig.data[-1].orientation) == pytest.approx(eta / np.linalg.norm(eta))
    assert xyz(rig.data[-1].linear_acceleration) == pytest.approx(FRD_CRUISE)
    assert rig.data[-1].header.frame_id == "base_link_frd"
    rig.fly(0.05, CRUISE, gyro=(0.1, 0.2, 0.3))
    assert xyz(rig.data[-1].angular_velocity) == pytest.approx((0.1, -0.2, -0.3), abs=0.01)


def test_tf_is_published_or_its_missing_package_is_named(rig):
    if not importlib.util.find_spec("tf2_msgs"):
        child = rig.spawn(node_command("observer_node", {"publish_tf": True}, rig.namespace))
        assert child.wait() == 2 and "the ROS package tf2_msgs" in child.output()
        return
    tf = rig.record("/tf", "tf2_msgs/msg/TFMessage")
    rig.start(publish_tf=True, frame_id="body", fixed_frame="level")
    rig.fly(1, CRUISE)
    rig.wait(lambda: len(tf) == 200)
    (transform,) = tf[-1].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("level", "body")
    assert transform.header.stamp == rig.data[-1].header.stamp
    assert transform.transform.rotation == rig.data[-1].orientation
