"""Both real nodes, over DDS and a loopback socket, beside an autopilot that loses its GPS."""

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

import scenarios
from autopilot import Wire
from rig import VEHICLE

from quadobs_ros.nodes.processes import node_command


def test_the_autopilot_is_held_by_the_wind_that_was_learnt(rig):
    wire = Wire()
    link = {"connection": wire.connection, "feedback": True, "switch_source": True}
    with wire.socket:
        rig.spawn(node_command("observer_node", VEHICLE | {"preset": "mavlink"}, rig.namespace))
        child = rig.spawn(node_command("mavlink_node", link, rig.namespace))
        scenarios.check_held_without_gps(rig, wire)
    assert child.stop() == 0 and "RAW_IMU at" in child.output()


@pytest.mark.parametrize(
    ("parameters", "words"),
    [({}, "connection cannot be"), ({"switch_source": True}, "set feedback as well")],
)
def test_a_wrong_start_is_one_line(rig, parameters, words):
    child = rig.spawn(node_command("mavlink_node", parameters, rig.namespace))
    assert child.wait() == 2 and words in child.output() and "Traceback" not in child.output()
