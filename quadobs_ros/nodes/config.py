"""The parameters that only the running nodes use. Importable without ROS."""

from dataclasses import dataclass

from quadobs_ros.core.parameters import Settings, parameter
from quadobs_ros.inputs.config import SystemChoice


@dataclass(frozen=True)
class FeedbackConfig(Settings):
    feedback: bool = parameter(
        False, "send the velocity over the ground to the autopilot; read docs/vehicle.md first",
        live=False, by_name=True,
    )  # fmt: skip
    max_sigma: float = parameter(
        2.0, "a velocity that is less sure than this is not fed back",
        unit="m/s", low=0.1, high=3.0, live=False, by_name=True,
    )  # fmt: skip


@dataclass(frozen=True)
class NodeConfig(FeedbackConfig):
    """How observer_node listens and what it publishes."""

    output_axes: str = parameter(
        "flu",
        "axes of the published topics; `frd` is z down, in a world with z down",
        choices=("flu", "frd"),
        live=False,
    )
    frame_id: str = parameter(
        "",
        "frame of the outputs; empty means the IMU's own where the axes are the same, "
        "otherwise base_link or base_link_frd",
        live=False,
    )
    publish_tf: bool = parameter(
        False, "publish the orientation on /tf, and with an aid the position", live=False
    )
    fixed_frame: str = parameter(
        "odom", "parent of the transform on /tf, and of the odometry", live=False
    )
    gyro_stddev: float = parameter(
        0.02, "standard deviation published with the angular rate",
        unit="rad/s", low=1e-6, high=100.0,
    )  # fmt: skip
    accel_stddev: float = parameter(
        0.5, "standard deviation published with the specific force",
        unit="m/s^2", low=1e-6, high=100.0,
    )  # fmt: skip
    reliable_inputs: bool = parameter(
        False, "subscribe reliably; a best-effort publisher is then not heard", live=False
    )
    queue_depth: int = parameter(
        2000, "messages kept for each input while the node is held up",
        low=1, high=5000, live=False,
    )  # fmt: skip


@dataclass(frozen=True)
class Sources(Settings):
    """Where a node finds its Config. For sim_node that says how a log is read."""

    preset: str = parameter("", "a preset's name, such as px4")
    config: str = parameter("", "a config file, which overrides the preset")


@dataclass(frozen=True)
class SimConfig(Sources):
    """What sim_node plays, and how."""

    file: str = parameter("", "a log to play, in any format; empty simulates a flight")
    settings: tuple[str, ...] = parameter((), "NAME=VALUE settings for reading the log", item=str)
    trajectory: str = parameter("paper", "simulated path, as in `quadobs simulate`")
    rate_hz: float = parameter(200.0, "simulated IMU's rate", unit="Hz", low=1.0, high=1e4)
    duration_s: float = parameter(30.0, "simulated flight's length", unit="s", low=1.0, high=1e5)
    seed: int = parameter(0, "seed of the noise", low=0, high=2**32 - 1)
    biases: bool = parameter(True, "give the simulated IMU the paper's biases")
    noise: bool = parameter(True, "give the simulated IMU the paper's noise")
    reinitialise: bool = parameter(True, "throw the estimate off at 5 s of a simulated flight")
    wind_m_s: tuple[float, ...] = parameter(
        (0.0, 0.0), "simulated wind along the world's x and y",
        unit="m/s", low=-20.0, high=20.0, length=2, by_name=True,
    )  # fmt: skip
    gust_m_s: float = parameter(
        0.0, "RMS of its gusts along each axis", unit="m/s", low=0.0, high=5.0, by_name=True
    )
    aid: bool = parameter(
        False, "publish a velocity over the ground: a simulated one, or the log's own", by_name=True
    )
    outage_s: tuple[float, ...] = parameter(
        (0.0, 0.0), "when the aid fails and when it is back, on the flight's clock",
        unit="s", length=2, by_name=True,
    )  # fmt: skip
    aid_failure: str = parameter(
        "absent", "how a simulated aid fails",
        choices=("absent", "jump", "runaway", "frozen", "frd"), by_name=True,
    )  # fmt: skip
    speed: float = parameter(1.0, "seconds of flight played in a second", low=0.01, high=1000.0)
    publish_clock: bool = parameter(False, "publish the flight's time on /clock")
    subscribers: int = parameter(1, "subscribers to the IMU to wait for", low=0, high=100)
    truth_subscribers: int = parameter(0, "subscribers to the truth to wait for", low=0, high=100)
    wait_s: float = parameter(60.0, "how long to wait for them", unit="s", low=0.1, high=1e6)
    linger_s: float = parameter(
        1.0, "how long to stay after the last sample, for it to be answered",
        unit="s", low=0.0, high=1e6,
    )  # fmt: skip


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
