"""Where a node finds its parameters, and those of sim_node. Importable without ROS."""

from dataclasses import dataclass

from quadobs_ros.config import NodeConfig as NodeConfig
from quadobs_ros.core.parameters import Settings, parameter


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
