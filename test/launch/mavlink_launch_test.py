"""mavlink.launch.py, beside an autopilot that loses its GPS."""

import unittest

import launch_testing
import scenarios
from autopilot import Wire
from including import including
from rig import VEHICLE

from quadobs_ros.nodes.listener import Listener

WIRE = Wire()


def generate_test_description():
    link = {"connection": WIRE.connection, "feedback": True, "switch_source": True}
    return including("mavlink.launch.py", namespace="uav", **link, **VEHICLE)


class TestFlight(unittest.TestCase):
    def test_the_autopilot_is_held_by_the_wind_that_was_learnt(self):
        with Listener("/uav") as listener:
            scenarios.check_held_without_gps(listener, WIRE)


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0, 0])
