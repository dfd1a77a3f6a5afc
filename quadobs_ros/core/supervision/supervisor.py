"""Before the filter sees a window, chooses its regime; afterwards, judges how it fitted."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note, note_unless_landing, pass_time
from quadobs_ros.core.filter.bank import Fit
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.filter.regime import (
    CARRIED,
    COASTING,
    FLYING,
    PUSHED,
    RIDING,
    STANDING,
    STILL,
)
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.sensors.clock import MAX_STEP_S
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.supervision import (
    contact,
    gyro_axes,
    imu_checks,
    jolts,
    misfit,
    outside,
    ride,
)
from quadobs_ros.core.supervision.contact import Contact
from quadobs_ros.core.supervision.gyro_axes import GyroAxes
from quadobs_ros.core.supervision.imu_checks import ImuChecks
from quadobs_ros.core.supervision.jolts import Jolts
from quadobs_ros.core.supervision.lift import check_rotors
from quadobs_ros.core.supervision.misfit import Misfit
from quadobs_ros.core.supervision.outside import Outside
from quadobs_ros.core.supervision.ride import Ride
from quadobs_ros.core.supervision.stillness import CALM_S, is_calm
from quadobs_ros.core.vehicle import Vehicle

SETTLED_RAD = 0.1  # the most tilt σ of a valid estimate
SETTLING_S = 1.2  # of a start in the air, which is also what the checks of the units take
MAX_DOUBT_RAD = 0.2  # past this, starting again is quicker
MENDING_S = 0.2  # after a fault, so that its end is no part of the new start
JOLTED_S = 1.2  # until the drag has had its say on the tilt
LOST_S = 1.5  # being lost counts like a misfit of this length
TROUBLE_MEMORY_S = 12.0
MAX_SUSPECT_S = 2.5
SHAKY_S = 0.1  # of trouble
SHAKEN_S = 2.0  # a misfit this soon after a fault or a jolt is the damage that it did
USUAL_GROUND_GAPS = 2
NOTABLE_SCALE = 1.4
NOTABLE_SIGMAS = 2.5  # of drag_uncertainty, within which adapting the drag is no news
NOTABLE_AFTER_S = 5.0


@dataclass(slots=True)
class Supervisor:
    contact: Contact
    checks: ImuChecks
    jolts: Jolts
    axes: GyroAxes
    misfit: Misfit
    outside: Outside
    ride: Ride
    valid: bool  # as last said
    started: bool  # the filter is past its start
    settled: bool  # and its tilt is known
    age_s: float  # since that start
    mending_s: float  # how much longer it is held there
    unshaken_s: float  # since the latest fault or jolt
    unfit: bool  # this window is at fault
    suspect_s: float  # how much longer the estimate is
    trouble_s: float  # time of misfit, fading
    lost_s: float  # for how long the trouble has been past LOST_S
    ground_gaps: int


@kernel
def start_supervisor(s: Supervisor) -> None:
    contact.start_contact(s.contact)
    imu_checks.start_checks(s.checks)
    jolts.start_jolts(s.jolts)
    gyro_axes.start_axes(s.axes)
    s.valid, s.unfit, s.ground_gaps, s.lost_s, s.unshaken_s = False, False, 0, 0.0, math.inf
    s.mending_s = s.suspect_s = s.trouble_s = s.outside.suspect_m_s2 = s.ride.doubt_m_s2 = 0.0
    restarted(s)


@kernel
def restarted(s: Supervisor) -> None:
    misfit.start_misfit(s.misfit)
    ride.start_ride(s.ride)
    s.started = s.settled = False
    s.age_s = s.jolts.pushed_s = 0.0


@kernel
def inspect(s: Supervisor, events: Events, vehicle: Vehicle, window: Window) -> bool:
    """Go over the inputs. True if they have left the filter's state worthless."""
    span_s, checks = window.span_s, s.checks
    pass_time(events, span_s, window.t_s, s.contact.supported)
    if window.gap_s:
        _note_gap(s, events, window.gap_s)
    mistaken = contact.decide(s.contact, events, vehicle, window, s.lost_s)
    if not (s.started or s.contact.supported) and contact.is_lifting(s.contact):
        mistaken, s.contact.aloft_s = True, math.inf  # no tilt to take off on: start in the air
    imu = imu_checks.check_imu(checks, events, vehicle, window, s.contact, s.valid, s.started)
    if checks.no_thrust_s == checks.odd_thrust_s == 0.0:  # the thrust checks the rotors
        check_rotors(s.contact.lift, events, vehicle, window, not s.contact.supported)
    jolt = jolts.NONE
    if imu != imu_checks.UNFIT:
        jolt = jolts.watch_jolts(s.jolts, events, window, s.contact, checks.no_thrust_s * s.started)

    if jolt and contact.is_clear(s.contact):
        s.contact.struck_s = span_s

    broken = contact.is_unflown(s.contact, events, window)
    broken = broken or imu == imu_checks.BROKEN or window.doubt_rad2 > MAX_DOUBT_RAD**2
    broken = broken or jolt == jolts.CRASH or (jolt == jolts.JOLT and _is_shaky(s))
    s.mending_s = MENDING_S if broken else max(s.mending_s - span_s, 0.0)
    s.unfit = broken or imu == imu_checks.UNFIT
    s.unshaken_s = 0.0 if s.unfit or jolt else s.unshaken_s + span_s
    s.suspect_s = max(s.suspect_s - span_s, JOLTED_S * (jolt and contact.is_clear(s.contact)))
    return mistaken or s.mending_s > 0.0


@kernel
def _note_gap(s: Supervisor, events: Events, gap_s: float) -> None:
    """On the ground a log pauses between flights, and an autopilot stalls as it arms."""
    s.ground_gaps += s.contact.supported and gap_s <= MAX_STEP_S
    if not s.contact.supported or (gap_s <= MAX_STEP_S and s.ground_gaps > USUAL_GROUND_GAPS):
        note(events, Event.GAP, gap_s)


@kernel
def regime_of(s: Supervisor) -> int:
    motion = s.contact.motion
    if not s.contact.supported:
        if s.checks.no_thrust_s or s.mending_s or contact.is_lifting(s.contact):
            return COASTING
        return PUSHED if s.jolts.pushed_s else FLYING
    if s.ride.riding_s:
        return RIDING
    if not is_calm(motion):
        return CARRIED
    steady = s.contact.evidence == contact.SURE or motion.still_s > 0.0
    return STILL if steady and motion.calm_s > 2 * CALM_S else STANDING


@kernel
def is_shaken(s: Supervisor) -> bool:
    return s.unshaken_s < SHAKEN_S


@kernel
def review(
    s: Supervisor,
    events: Events,
    vehicle: Vehicle,
    window: Window,
    fit: Fit,
    belief: Belief,
    aided: bool,
) -> bool:
    """Go over the filter's answer. True if it is lost."""
    span_s, flying = window.span_s, regime_of(s) == FLYING
    s.age_s += span_s
    known = belief.own_tilt_variance_rad2 < SETTLED_RAD**2
    s.started = s.started or s.age_s > SETTLING_S or (known and s.contact.supported)
    s.settled = s.started and known

    # The more trouble there has been of late, the longer it takes to be believed again.
    outcome = misfit.watch_misfit(s.misfit, events, fit, belief, span_s, flying)
    s.trouble_s *= math.exp(-span_s / TROUBLE_MEMORY_S)
    if outcome == misfit.STARTLED:
        s.jolts.pushed_s = jolts.PUSHED_S
    elif outcome != misfit.FITS:
        trouble_s = LOST_S if outcome == misfit.LOST else span_s
        s.trouble_s = min(s.trouble_s + trouble_s, 2 * MAX_SUSPECT_S)
        s.suspect_s = max(s.suspect_s, min(s.trouble_s, MAX_SUSPECT_S))
    s.lost_s = s.lost_s + span_s if _was_lost(s) else 0.0

    strain = outside.NONE
    if _is_scale_notable(s, events, vehicle, belief) or outcome >= misfit.MISFITS:
        strain = outside.MISFITS
    if _was_lost(s) and s.suspect_s > 0.0:
        strain = outside.LOST
    outside.watch_outside(
        s.outside, events, vehicle, s.contact, belief, s.misfit.miss_m_s2, strain, aided, span_s
    )
    if s.settled and ride.watch_ride(s.ride, events, s.contact, belief, span_s):
        return True

    if outcome == misfit.LOST:
        gyro_axes.doubt_axes(s.axes)
    undisturbed = flying and contact.is_clear(s.contact)
    gyro_axes.watch_axes(s.axes, vehicle, window, belief.roughness_m2_s3, undisturbed)
    misled = s.axes.wrong and not s.contact.supported
    if misled:
        note_unless_landing(events, Event.GYRO_AXES, 0.0)  # a wind that dies down looks the same
    misled = misled and not is_calm(s.contact.motion)  # without a turn, the axes do not matter
    s.unfit = s.unfit or misled
    startled = outcome == misfit.STARTLED and _is_shaky(s)
    damaged = outcome == misfit.MISFITS and s.unshaken_s < min(SHAKEN_S, s.age_s)
    return outcome == misfit.LOST or startled or damaged or (misled and s.started)


@kernel
def _is_scale_notable(s: Supervisor, events: Events, vehicle: Vehicle, belief: Belief) -> bool:
    notable = max(NOTABLE_SCALE, math.exp(NOTABLE_SIGMAS * vehicle.drag_uncertainty))
    if s.age_s <= NOTABLE_AFTER_S or 1.0 / notable < belief.scale < notable:
        return False
    note(events, Event.DRAG_SCALE, vehicle.drag_1_s / belief.scale)
    return True


@kernel
def _was_lost(s: Supervisor) -> bool:
    return s.trouble_s > LOST_S


@kernel
def _is_shaky(s: Supervisor) -> bool:
    """Whether the state is too new, or too troubled, to be worth carrying through a push."""
    return not s.started or s.trouble_s > SHAKY_S
