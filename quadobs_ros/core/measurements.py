"""A recording of what the Estimator is fed: SI units, FLU axes, and no truth."""

import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quadobs_ros.core.samples import Aid, Heading, ImuSample, Landed, RotorSpeeds, Sample, Winged

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

GRAVITY_M_S2 = 9.81
MAX_SPEED_M_S = 150.0  # no multirotor is this fast
MAX_ROTORS = 32
SAMPLES_AT_ONCE = 256  # are converted to Python floats, which is too few to hold up a player

# An outside velocity over the ground. A σ of 0 or NaN is unknown, and w may be NaN. The axes are
# the body's, or if `level` is 1, those that have its heading and no tilt.
AID_COLUMNS = ("u_m_s", "v_m_s", "w_m_s", "sigma_m_s", "z_sigma_m_s", "level")


class Kind(NamedTuple):
    """How Measurements stores one kind of sample other than the IMU's."""

    field: str  # the name of its Readings
    to_row: Callable[[Any], Sequence[float]]  # gives the stamp, or NaN, and then the values
    from_row: Callable[[float, list[float]], Sample]  # takes the stamp and the values


# Readings that arrived before the same IMU sample are used in this order.
KINDS: dict[type, Kind] = {
    RotorSpeeds: Kind("rotors", lambda s: (s.t_s, *s.speeds_rad_s), RotorSpeeds),
    Landed: Kind("landed", lambda s: (math.nan, s.landed), lambda _, x: Landed(x[0] > 0.5)),
    Aid: Kind(
        "aid",
        lambda s: (s.t_s, *s.velocity_m_s, s.sigma_m_s, s.z_sigma_m_s, s.level),
        lambda t_s, x: Aid(t_s, (x[0], x[1], x[2]), x[3], x[4], x[5] > 0.5),
    ),
    Heading: Kind("heading", lambda s: (s.t_s, s.yaw_rad), lambda t_s, x: Heading(t_s, x[0])),
    Winged: Kind("winged", lambda s: (math.nan, s.winged), lambda _, x: Winged(x[0] > 0.5)),
}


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
        rows = slice(start, stop)
        readings = {k.field: getattr(self, k.field).between(start, stop) for k in KINDS.values()}
        return Measurements(
            self.t_s[rows], self.accel_m_s2[rows], self.gyro_rad_s[rows], **readings
        )

    def samples(self) -> Iterator[Sample]:
        """Yield every sample in order of arrival and in Python floats, ready for Estimator.add."""
        for start in range(0, len(self) + 1, SAMPLES_AT_ONCE):
            part = self.between(start, start + SAMPLES_AT_ONCE)
            before: dict[int, list[Sample]] = defaultdict(list)
            for kind in KINDS.values():
                readings = getattr(part, kind.field)
                columns = readings.before_sample, readings.t_s, readings.values
                for index, t_s, values in zip(*(x.tolist() for x in columns), strict=True):
                    before[index].append(kind.from_row(t_s, values))
            imu = part.t_s.tolist(), part.accel_m_s2.tolist(), part.gyro_rad_s.tolist()
            for index, (t_s, accel_m_s2, gyro_rad_s) in enumerate(zip(*imu, strict=True)):
                yield from before.get(index, ())
                yield ImuSample(t_s, tuple(accel_m_s2), tuple(gyro_rad_s))
            yield from before.get(len(part), ())

    @classmethod
    def from_samples(cls, samples: Iterable[Sample]) -> "Measurements":
        """Record samples that come in order of arrival.

        Readings after the last IMU sample are left out, because they change no estimate.
        """
        imu, count = array("d"), 0
        gathered = {kind: _GrowingReadings() for kind in KINDS}
        for sample in samples:
            if isinstance(sample, ImuSample):
                imu.extend((sample.t_s, *sample.accel_m_s2, *sample.gyro_rad_s))
                count += 1
            else:
                gathered[type(sample)].add(count, *KINDS[type(sample)].to_row(sample))
        table = np.array(imu).reshape(count, 7)
        readings = {KINDS[kind].field: each.readings() for kind, each in gathered.items()}
        return cls(table[:, 0], table[:, 1:4], table[:, 4:], **readings).between(0, count)


class _GrowingReadings:
    """Gathers rows in flat arrays, which take a fraction of the memory of Python's tuples."""

    def __init__(self) -> None:
        self._before, self._widths = array("q"), array("q")
        self._t_s, self._values = array("d"), array("d")

    def add(self, before_sample: int, t_s: float, *values: float) -> None:
        self._before.append(before_sample)
        self._widths.append(len(values))
        self._t_s.append(t_s)
        self._values.extend(values)

    def readings(self) -> Readings:
        """Shorter rows are padded with zeros."""
        widths = np.array(self._widths)
        values = np.zeros((len(widths), widths.max(initial=1)))
        values[np.arange(values.shape[1]) < widths[:, None]] = self._values
        return Readings(np.array(self._before, np.int64), np.array(self._t_s), values)
