"""The one test that every measurement passes: whether its innovations are as small as expected."""

import math
from dataclasses import dataclass

from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.vectors import ZERO, Vector, dot, length, lerp, minus, times

MEAN_TAU_S = 0.5
NIS_TAU_S = 3.0
OUTLIER_GATES = 2.3  # a single innovation may be this much further off than their mean
MOST_GATES = 10.0  # a wilder one counts as this, so that it is soon forgotten


@dataclass(slots=True)
class InnovationMonitor:
    nis: float  # the normalised innovation squared for each axis, low-passed. 1 is as expected
    mean: Vector  # the innovation in units of its gate, low-passed
    alarm_s: float  # for how long that mean has been outside the gate


@kernel
def start_monitor(m: InnovationMonitor) -> None:
    m.nis, m.mean, m.alarm_s = 0.0, ZERO, 0.0


@kernel
def gate(sigmas: float, variance: float, margin: float) -> float:
    """How far the mean of the innovations may be from zero."""
    return math.sqrt(sigmas * sigmas * variance + margin * margin)


@kernel
def observe(
    m: InnovationMonitor,
    innovation: Vector,
    axes: int,
    variance: float,
    limit: float,
    span_s: float,
) -> bool:
    """Take in one innovation, whose gate is `limit`. Return whether it is a sudden outlier."""
    is_outlier = length(minus(times(innovation, 1.0 / limit), m.mean)) > OUTLIER_GATES
    bounded = times(innovation, 1.0 / max(length(innovation) / (MOST_GATES * limit), 1.0))
    m.nis += span_s / (NIS_TAU_S + span_s) * (dot(bounded, bounded) / (axes * variance) - m.nis)
    m.mean = lerp(m.mean, times(bounded, 1.0 / limit), span_s / (MEAN_TAU_S + span_s))
    m.alarm_s = m.alarm_s + span_s if length(m.mean) > 1.0 else 0.0
    return is_outlier


@kernel
def rest(m: InnovationMonitor, span_s: float) -> None:
    """Pass a window without this measurement."""
    m.mean, m.alarm_s = times(m.mean, MEAN_TAU_S / (MEAN_TAU_S + span_s)), 0.0
