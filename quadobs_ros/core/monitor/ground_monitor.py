"""Whether the force on a landed vehicle is gravity, as the zero-velocity update assumes.

If it is not, either the tilt is wrong, or the vehicle stands on a truck or a ship.
"""

from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.monitor.innovation import InnovationMonitor, gate, observe, start_monitor
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.sensors.preintegration import ImuDelta
from quadobs_ros.core.vectors import ZERO, Vector, cross, length, minus, unit

LEVEL, TILT_IS_WRONG, ACCELERATING = range(3)

NOTABLE_S = 1.0


@dataclass(slots=True)
class GroundMonitor:
    innovations: InnovationMonitor
    outcome: int
    agreed_eta: Vector  # in body axes, when it last agreed with the force; zero if it never has


@kernel
def start_ground_monitor(g: GroundMonitor) -> None:
    start_monitor(g.innovations)
    g.outcome, g.agreed_eta = LEVEL, ZERO


@kernel
def judge_ground(
    g: GroundMonitor,
    events: Events,
    limits: Limits,
    imu: ImuDelta,
    out: Output,
    has_landed: bool,
) -> None:
    """`has_landed` says that the touchdown is over, so that an agreement means something."""
    up, span_s = unit(out.eta), imu.span_s
    innovation_m_s2 = cross(imu.force_m_s2, up)
    variance = GRAVITY_M_S2**2 * out.own_tilt_variance_rad2 + out.accel_noise_m2_s3 / span_s
    limit_m_s2 = gate(1.0, variance, limits.ground_margin_m_s2)
    observe(g.innovations, innovation_m_s2, 2, variance, limit_m_s2, span_s)

    apart_m_s2 = limit_m_s2 * length(g.innovations.mean)
    turned_m_s2 = GRAVITY_M_S2 * length(minus(up, g.agreed_eta))
    if not g.innovations.alarm_s:
        g.outcome = LEVEL
        if has_landed and apart_m_s2 < 0.5 * limit_m_s2:
            g.agreed_eta = up
    elif turned_m_s2 < 0.5 * apart_m_s2 and g.innovations.alarm_s < limits.platform_s:
        g.outcome = ACCELERATING  # the force has turned, and the gyro has shown no such turn
        if g.innovations.alarm_s > NOTABLE_S:
            note(events, Event.RIDING, apart_m_s2)
    else:
        g.outcome = TILT_IS_WRONG
