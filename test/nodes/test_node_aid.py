"""observer_node with an aid, over real DDS. The vehicle cruises through the air."""

import math

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

import scenarios
from geometry_msgs.msg import PoseStamped, TwistStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rig import CRUISE, TWIST, stamped, xyz
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from quadobs_ros.nodes.processes import node_command
from quadobs_ros.sim.experiment import TRUE_CONFIG


def start(rig, messages, **parameters):
    """`messages` gives each topic's message. Gives a function that flies with them."""
    rig.publish()
    publishers = {to: rig.node.create_publisher(type(m), to, 100) for to, m in messages.items()}
    rig.ground = rig.record("quadobs/ground_velocity", TWIST)
    rig.wind = rig.record("quadobs/wind", TWIST)
    rig.odometry = rig.record("quadobs/odometry", "nav_msgs/msg/Odometry")
    rig.start(**parameters)
    rig.wait(lambda: all(each.get_subscription_count() for each in publishers.values()))

    def fly(seconds, **details):
        for _ in range(round(seconds * 5)):
            for to, message in messages.items():
                publishers[to].publish(stamped(message, rig.t_s, message.header.frame_id))
            rig.fly(0.2, CRUISE, **details)
        rig.wait(lambda: min(map(len, (rig.ground, rig.wind, rig.odometry))) == len(rig.data))

    return fly


@pytest.mark.parametrize("kind", [Odometry, TwistStamped, TwistWithCovarianceStamped])
def test_each_type_is_found_and_teaches_the_wind(rig, kind):
    start(rig, {"vio": kind()}, aid_topic="vio")(12)
    assert rig.state()[2:] == pytest.approx((2, 1), abs=0.1)
    assert xyz(rig.ground[-1].twist.twist.linear)[:2] == pytest.approx((0, 0), abs=0.05)
    assert xyz(rig.wind[-1].twist.twist.linear)[:2] == pytest.approx((-2, -1), abs=0.1)
    last = rig.odometry[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("odom", "imu_link")
    assert rig.wind[-1].header == rig.ground[-1].header == rig.velocity[-1].header
    assert last.twist == rig.ground[-1].twist
    assert rig.keep_flying(CRUISE, lambda s: "aid" in s.values).values["aid_received"] == "60"


def test_mavros_is_found_turned_by_its_heading_and_stopped_with_its_fix(rig):
    pose, twist, fix = PoseStamped(), TwistStamped(), NavSatFix()
    pose.pose.orientation.w = pose.pose.orientation.z = math.sqrt(0.5)  # facing north
    twist.header.frame_id, twist.twist.linear.y = "base_link", 1.5  # and going there
    fix.status.status = 0
    topics = {"global_position/raw/fix": fix, "local_position/pose": pose}
    topics["local_position/velocity_local"] = twist
    fly = start(rig, {f"mavros/{name}": m for name, m in topics.items()}, aid_topic="auto")
    fly(10)
    assert xyz(rig.ground[-1].twist.twist.linear)[:2] == pytest.approx((1.5, 0), abs=0.05)
    fix.status.status, twist.twist.linear.y = -1, 1.8
    fly(10)
    assert xyz(rig.ground[-1].twist.twist.linear)[:2] == pytest.approx((1.5, 0), abs=0.1)
    status = rig.keep_flying(CRUISE, lambda s: float(s.values.get("aid_away_s", 0)) > 9)
    assert status.values["aid"] == "absent" and float(status.values["expected_drift_m"]) > 0.5
    assert "fix is lost" in status.values["finding.aid_no_fix"]


def test_the_pose_goes_on_across_a_reset(rig):
    aid = Odometry()
    aid.twist.twist.linear.x = 1.0
    fly = start(rig, {"vio": aid}, aid_topic="vio")
    fly(4, gyro=(0.0, 0.0, 0.1))
    before = rig.odometry[-1].pose
    assert rig.call(Trigger, "reset").success
    fly(0.2)
    after = rig.odometry[-1].pose
    assert before.pose.position.x > 3 and before.pose.orientation.z > 0.15
    assert xyz(after.pose.position) == pytest.approx(xyz(before.pose.position), abs=0.5)
    assert after.pose.orientation.z == pytest.approx(before.pose.orientation.z, abs=0.01)
    assert after.covariance[0] > before.covariance[0]


def test_a_missing_aid_and_one_in_world_axes_without_a_heading_are_named(rig):
    rig.start(aid_topic="vio")
    assert "nothing publishes" in rig.finding("aid_silent")
    publisher = rig.node.create_publisher(TwistStamped, "vio", 10)
    status = rig.status(
        lambda s: "finding.aid_attitude" in s.values,
        meanwhile=lambda: publisher.publish(stamped(TwistStamped(), 100.0, "map")),
    )
    assert "aid_attitude_topic" in status.values["finding.aid_attitude"]


def test_our_own_output_is_refused_as_an_aid(rig):
    child = rig.spawn(node_command("observer_node", {"aid_topic": "~/odometry"}, rig.namespace))
    assert child.wait() == 2 and "our own output cannot aid us" in child.output()


def test_sim_node_flies_an_outage(rig):
    rig.spawn(node_command("observer_node", TRUE_CONFIG | {"aid_topic": "aid"}, rig.namespace))
    sim = scenarios.OUTAGE | {"reinitialise": False, "truth_subscribers": 1}
    rig.spawn(node_command("sim_node", sim, rig.namespace))
    scenarios.check_outage(rig)
