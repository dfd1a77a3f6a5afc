"""The Estimator's parameters."""

import math
from dataclasses import dataclass
from typing import Any

from quadobs_ros.core.parameters import Settings, parameter
from quadobs_ros.core.vectors import Vector as Vector

GAINS = ("k1", "k2", "k3", "ku", "kv")  # of the paper's observer


def _gain(default: float, help: str) -> Any:
    return parameter(default, help, unit="1/s", low=0.001, high=1000.0)


def _zeros(length: int, limit: float, unit: str, help: str) -> Any:
    return parameter((0.0,) * length, help, unit=unit, low=-limit, high=limit, length=length)


@dataclass(frozen=True)
class ImuSource(Settings):
    """What both the Estimator and the reader of a log must know."""

    imu_biases_removed: bool = parameter(
        False,
        "the IMU comes less the biases that PX4 has estimated, as HIGHRES_IMU does; "
        "a ULog is then read so too",
        live=False,
        by_name=True,
    )


@dataclass(frozen=True)
class ObserverConfig(ImuSource):
    """The observer, its gains, and the vehicle's calibration."""

    observer: str = parameter(
        "extended",
        "`extended` is a Kalman filter on the full model; `paper` is Martin and Sarras' as printed",
        choices=("extended", "paper"),
    )
    k1: float = _gain(0.2, "the paper's slow pole for pitch and u")
    k2: float = _gain(0.2, "the same as k1, for roll and v")
    k3: float = _gain(1.0, "how fast the paper's η returns to unit length")
    ku: float = _gain(6.0, "the paper's fast pole for pitch and u")
    kv: float = _gain(6.0, "the same as ku, for roll and v")
    epsilon: float = parameter(
        0.1, "the paper's ε: its proof holds while cos(tilt) is above it", low=0.001, high=0.8
    )

    drag_coefficient: float = parameter(
        0.3,
        "rotor drag c̄ at hover; at sea level the same number as PX4's EKF2_MCOEF",
        unit="1/s",
        low=0.01,
        high=5.0,
    )
    hover_rotor_speed: float = parameter(
        0.0,
        "mean rotor speed ω̄ at hover, by which they give c and the mass; 0 leaves them unused",
        unit="rad/s",
        low=0.0,
        high=1e5,
    )
    drag_follows_thrust: bool = parameter(
        False, "without fresh rotor speeds, take c = c̄·√(thrust/g); if false, c = c̄"
    )
    drag_anisotropy: float = parameter(
        0.0, "drag is c·(1 + this) along x and c·(1 - this) along y", low=-0.8, high=0.8
    )
    drag_intercept: tuple[float, float] = _zeros(
        2, 3.0, "m/s²", "specific force along x and y in a still hover, from a tilted thrust axis"
    )
    drag_climb_coupling: tuple[float, float] = _zeros(
        2, 0.3, "", "specific force along x and y for each m/s along z, as a share of c"
    )
    body_drag: float = parameter(
        0.0, "quadratic drag β: c grows by β·speed", unit="1/m", low=0.0, high=1.0
    )
    rotor_height: float = parameter(
        0.0,
        "of the rotors above the centre of mass",
        unit="m",
        low=-1.0,
        high=1.0,
        by_name=True,
    )
    imu_mounting: tuple[float, float, float] = _zeros(
        3, 2 * math.pi, "rad", "roll, pitch and yaw of the IMU in the body frame"
    )
    imu_position: tuple[float, float, float] = _zeros(
        3, 1.0, "m", "of the IMU from the centre of mass, in body axes"
    )
    accel_bias: tuple[float, float, float] = _zeros(
        3, 3.0, "m/s²", "the accelerometer's offset, in body axes"
    )
    autopilot_accel_bias: tuple[float, float, float] = parameter(
        (0.0, 0.0, 0.0),
        "what PX4 took that offset for in the calibration, in body axes; for imu_biases_removed",
        unit="m/s²",
        low=-3.0,
        high=3.0,
        length=3,
        by_name=True,
    )

    drag_uncertainty: float = parameter(
        0.4,
        "1σ of c̄, as a share of it: how freely `extended` adapts the drag; 0 holds it",
        low=0.0,
        high=1.0,
    )
    intercept_uncertainty: float = parameter(
        0.12,
        "1σ of the drag intercept: how freely `extended` adapts it",
        unit="m/s²",
        low=0.001,
        high=3.0,
    )
    level_uncertainty: float = parameter(
        0.01,
        "1σ of the IMU's roll and pitch on the frame; sets the least tilt variance",
        unit="rad",
        low=1e-4,
        high=0.5,
    )
    aid_stddev: float = parameter(
        0.1,
        "1σ of an outside velocity that gives no covariance",
        unit="m/s",
        low=0.02,
        high=2.0,
        by_name=True,
    )


@dataclass(frozen=True)
class EstimatorConfig(ObserverConfig):
    """All that the Estimator is told. What is added here comes last in `Config` too."""

    aid_position: tuple[float, float, float] = parameter(
        (0.0, 0.0, 0.0),
        "of the antenna or camera whose velocity the aid gives, from the centre of mass, in body "
        "axes; all zeros leave it to be learnt in flight",
        unit="m",
        low=-3.0,
        high=3.0,
        length=3,
        by_name=True,
    )

    @property
    def is_calibrated(self) -> bool:
        """A calibration narrows the drag's uncertainty."""
        return self.drag_uncertainty < EstimatorConfig.drag_uncertainty
