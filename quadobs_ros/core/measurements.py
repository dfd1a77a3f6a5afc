"""A recording of what the Estimator is fed: SI units, FLU axes, and no truth."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

GRAVITY_M_S2 = 9.81
MAX_SPEED_M_S = 150.0  # no multirotor is this fast
MAX_ROTORS = 32

# An outside velocity over the ground. A σ of 0 or NaN is unknown, and w may be NaN. The axes are
# the body's, or if `level` is 1, those that have its heading and no tilt.
AID_COLUMNS = ("u_m_s", "v_m_s", "w_m_s", "sigma_m_s", "z_sigma_m_s", "level")


@dataclass(frozen=True)
class Readings:
    """A stream beside the IMU's, in order of arrival.

    Reading k arrived just before IMU sample `before_sample[k]`. Order of arrival, not the stamp,
    decides when it is used: the stamp may be on another clock.
    """

    before_sample: Indices = field(default_factory=lambda: np.empty(0, np.int64))  # (M,), sorted
    t_s: Floats = field(default_factory=lambda: np.empty(0))  # (M,)
    values: Floats = field(default_factory=lambda: np.empty((0, 1)))  # (M, K)

    def __len__(self) -> int:
        return len(self.t_s)

    def before(self, sample: int) -> range:
        """The rows that arrived just before this IMU sample."""
        return range(*self.before_sample.searchsorted((sample, sample + 1)))

    def between(self, start: int, stop: int) -> "Readings":
        """Those that belong to IMU samples start to stop - 1, counted from start."""
        rows = slice(*np.searchsorted(self.before_sample, [start, stop]))
        return Readings(self.before_sample[rows] - start, self.t_s[rows], self.values[rows])


@dataclass(frozen=True)
class Measurements:
    """IMU samples as they arrived, faults and all, with the readings that came between them."""

    t_s: Floats  # (N,)
    accel_m_s2: Floats  # (N, 3) specific force: +9.81 on z at rest
    gyro_rad_s: Floats  # (N, 3)
    rotors: Readings = field(default_factory=Readings)  # rad/s a slot; 0 or NaN for no reading
    landed: Readings = field(default_factory=Readings)  # one column: 1 on the ground, 0 in the air
    aid: Readings = field(default_factory=Readings)  # AID_COLUMNS; only where the user asks for it
    heading: Readings = field(default_factory=Readings)  # one column: a yaw in rad, with an aid
    winged: Readings = field(default_factory=Readings)  # one column: 1 while it is no multirotor

    def __len__(self) -> int:
        return len(self.t_s)

    def between(self, start: int, stop: int) -> "Measurements":
        """IMU samples start to stop - 1 and their readings, as views."""
        return Measurements(
            self.t_s[start:stop],
            self.accel_m_s2[start:stop],
            self.gyro_rad_s[start:stop],
            self.rotors.between(start, stop),
            self.landed.between(start, stop),
            self.aid.between(start, stop),
            self.heading.between(start, stop),
            self.winged.between(start, stop),
        )
