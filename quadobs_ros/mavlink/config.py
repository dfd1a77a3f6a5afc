"""The parameters of mavlink_node."""

from dataclasses import dataclass

from quadobs_ros.config import FeedbackConfig
from quadobs_ros.core.parameters import parameter
from quadobs_ros.inputs.config import SystemChoice


@dataclass(frozen=True)
class MavlinkConfig(FeedbackConfig, SystemChoice):
    """Whom mavlink_node talks to, and what it may do."""

    connection: str = parameter(
        "", "as pymavlink takes it: /dev/ttyACM0,921600, udpin:0.0.0.0:14550, tcp:HOST:5760"
    )
    baud: int = parameter(921_600, "of a serial port that names none", low=1200, high=10**7)
    imu_rate: float = parameter(200.0, "the IMU's rate to ask for", unit="Hz", low=20.0, high=1e3)
    needs_fix: bool = parameter(True, "once there has been a GNSS fix, give no aid without one")
    switch_source: bool = parameter(
        False, "with feedback, switch ArduPilot to our velocity while its GNSS is out"
    )
