"""The vendors' presets, fed their own message types over real DDS where those are installed."""

import math

import pytest

from quadobs_ros.config import load_config

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rig import CRUISE, CRUISE_STATE, imu_message, stamped

from quadobs_ros.nodes.processes import node_command
from quadobs_ros.nodes.streams import message_class

SPEED_RAD_S = 600.0  # 1.2 times that of hover
RPM = round(SPEED_RAD_S * 30 / math.pi)
PACKAGES = {
    "px4": "px4_msgs",
    "mavros_px4": "mavros_msgs",
    "mavros_ardupilot": "mavros_msgs",
    "gazebo": "actuator_msgs",
    "crazyswarm2": "crazyflie_interfaces",
}


def px4(msg, t_s, landed):
    now_us, (x, y, z) = round(t_s * 1e6), CRUISE
    status = msg.EscStatus(timestamp=now_us, esc_count=4, esc_online_flags=15)
    for esc in status.esc[:4]:
        esc.esc_rpm = RPM
    imu = msg.SensorCombined(timestamp=now_us, accelerometer_m_s2=[x, -y, -z])
    return imu, status, msg.VehicleLandDetected(timestamp=now_us, landed=landed)


def mavros_px4(msg, t_s, landed):
    items = [msg.ESCStatusItem(rpm=sign * RPM) for sign in (1, 1, -1, -1)]
    state = msg.ExtendedState(landed_state=1 if landed else 2)
    return imu_message(t_s, CRUISE), stamped(msg.ESCStatus(esc_status=items), t_s), state


def mavros_ardupilot(msg, t_s, landed):
    imu, _, state = mavros_px4(msg, t_s, landed)
    items = [msg.ESCTelemetryItem(rpm=rpm) for rpm in [0] * 8 + [RPM] * 4]
    return imu, stamped(msg.ESCTelemetry(esc_telemetry=items), t_s), state


def gazebo(msg, t_s, _):
    return imu_message(t_s, CRUISE), msg.Actuators(velocity=[SPEED_RAD_S] * 4)


def crazyswarm2(msg, t_s, _):
    blocks = [*(a / 9.81 for a in CRUISE), 0.0, 0.0, 0.0], [float(RPM)] * 4
    on_board_ms = round((t_s - 90) * 1000)
    return [
        stamped(msg.LogDataGeneric(timestamp=on_board_ms, values=v), t_s, "world") for v in blocks
    ]


@pytest.mark.parametrize("vendor", [px4, mavros_px4, mavros_ardupilot, gazebo, crazyswarm2])
def test_cruise_in_a_vendors_messages(rig, vendor):
    preset = vendor.__name__
    package = PACKAGES[preset]
    msg = pytest.importorskip(f"{package}.msg", reason=f"{package} is not installed")
    c = load_config(preset=preset)
    topics = [
        (c.imu_type, c.imu_topic),
        (c.rotor_type, c.rotor_topic),
        (c.landed_type, c.landed_topic),
    ]
    publishers = [
        rig.node.create_publisher(message_class(t, ""), to, 1000) for t, to in topics if to
    ]
    rig.imu = publishers[0]
    rig.start(preset=preset)

    def fly(samples, landed):
        for sample in samples:
            messages = list(zip(publishers, vendor(msg, 100 + sample / 100, landed), strict=True))
            for publisher, message in reversed(messages):  # the IMU last
                publisher.publish(message)
            if sample % 50 == 49:
                rig.answers(sample + 1)

    fly(range(2000), landed=False)
    roll, pitch, u, v = rig.state()
    assert (roll, pitch) == pytest.approx(CRUISE_STATE[:2], abs=0.002)
    assert (u, v) == pytest.approx((2 / 1.2, 1 / 1.2), abs=0.05)
    header = rig.velocity[-1].header
    assert (header.stamp.sec, header.stamp.nanosec) == (119, 990_000_000)
    assert header.frame_id == ("imu_link" if "Imu" in c.imu_type else "base_link")
    if c.landed_topic:
        fly(range(2000, 2200), landed=True)
        assert rig.state()[2:] == pytest.approx((0, 0), abs=0.05)


def test_px4_is_fed_on_its_own_topic_once_its_gnss_is_out(rig):
    msg = pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")
    kinds = {"sensor_combined": msg.SensorCombined, "vehicle_gps_position": msg.SensorGps}
    kinds["vehicle_local_position"] = msg.VehicleLocalPosition
    rig.imu, gps, position = (
        rig.node.create_publisher(kind, f"fmu/out/{name}", 1000) for name, kind in kinds.items()
    )
    fed = rig.record("fmu/in/vehicle_visual_odometry", "px4_msgs/msg/VehicleOdometry")
    rig.start(preset="px4", aid_topic="auto", feedback=True)
    rig.wait(lambda: gps.get_subscription_count() and position.get_subscription_count())
    for sample in range(2000):
        imu = px4(msg, 100 + sample / 100, False)[0]
        if sample % 10 == 0:
            gps.publish(msg.SensorGps(timestamp=imu.timestamp, fix_type=3 * (sample < 1500)))
            position.publish(
                msg.VehicleLocalPosition(timestamp=imu.timestamp, v_xy_valid=True, vy=1.0)
            )
        rig.imu.publish(imu)
        if sample % 50 == 49:
            rig.answers(sample + 1)
    rig.wait(lambda: len(fed) > 60)
    assert fed[0].timestamp_sample == pytest.approx(116e6, abs=0.2e6)
    assert fed[-1].velocity[:2].tolist() == pytest.approx([0.0, 1.0], abs=0.1)


def test_feedback_without_px4s_topics_is_refused(rig):
    child = rig.spawn(node_command("observer_node", {"feedback": True}, rig.namespace))
    assert child.wait() == 2 and "give feedback to mavlink_node" in child.output()
