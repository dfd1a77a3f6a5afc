"""What the Estimator says of itself and of its inputs."""

import enum
from dataclasses import dataclass, field

from quadobs_ros.core.estimate import Phase


class Severity(enum.IntEnum):
    """Numbered like the levels of a DiagnosticStatus."""

    NOTE = 0
    WARNING = 1
    ERROR = 2


@dataclass(frozen=True)
class Finding:
    """One thing that is, or was, the matter."""

    code: str  # stable, for programs and for throttling
    severity: Severity
    cause: str
    remedy: str
    active: bool = True  # it holds now, or happened in the last few seconds
    times_s: tuple[float, float] | None = None  # when it first and last did, by the IMU's stamps

    def __str__(self) -> str:
        return f"{self.cause}; {self.remedy}"


@dataclass(frozen=True)
class Health:
    phase: Phase
    valid: bool
    imu_rate_hz: float  # by the stamps; 0 until known
    rotor_rate_hz: float
    counts: dict[str, int]  # samples taken, and dropped for each reason
    innovation_m_s2: float  # RMS
    drag_model_fits: bool
    findings: tuple[Finding, ...]  # all since the start, worst first
    resets: int = 0  # of the tilt and the velocity, because the drag kept contradicting them
    # The normalised innovation squared of each measurement, low-passed. 1 is as large as expected.
    nis: dict[str, float] = field(default_factory=dict)
