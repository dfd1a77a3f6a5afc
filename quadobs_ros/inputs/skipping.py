"""PX4's links pass on single samples of the IMU, and do not average those that they skip."""

from collections.abc import Iterator

from quadobs_ros.core.health import Finding, Severity

NOTABLE = 1.4  # the time between samples, over the time that each covers
SAMPLES = 200


def skipping_finding(covered_s: float, period_s: float) -> Iterator[Finding]:
    if period_s > NOTABLE * covered_s > 0.0:
        yield Finding(
            "imu_skips",
            Severity.WARNING,
            f"PX4 passes on {covered_s / period_s:.0%} of its IMU's samples, so vibration looks "
            "like turning, and the tilt can be three times worse than in a log's replay",
            f"bring them all at {1 / covered_s:.0f} Hz, or lower IMU_INTEG_RATE to the link's rate",
        )


class Skipping:
    """Holds SensorCombined's `gyro_integral_dt` against its stamps."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, int]] = []
        self._usual_us, self._latest_us = (0, 0), 0

    def add(self, timestamp_us: int, covered_us: int) -> None:
        self._steps.append((timestamp_us - self._latest_us, covered_us))
        self._latest_us = timestamp_us
        if len(self._steps) == SAMPLES:  # medians, since a stall is another matter
            periods, covered = map(sorted, zip(*self._steps, strict=True))
            self._usual_us, self._steps = (covered[SAMPLES // 2], periods[SAMPLES // 2]), []

    def findings(self) -> Iterator[Finding]:
        return skipping_finding(self._usual_us[0] / 1e6, self._usual_us[1] / 1e6)
