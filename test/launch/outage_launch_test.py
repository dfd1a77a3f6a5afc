"""sim.launch.py flies through a wind, and loses its aid."""

import unittest

import launch_testing
import scenarios
from including import including

from quadobs_ros.nodes.listener import Listener


def generate_test_description():
    return including("sim.launch.py", **scenarios.OUTAGE, truth_subscribers=1, linger_s=200)


class TestFlight(unittest.TestCase):
    def test_the_velocity_over_the_ground_outlasts_the_aid(self):
        with Listener() as listener:
            scenarios.check_outage(listener)


@launch_testing.post_shutdown_test()
class TestExit(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0, 0])
