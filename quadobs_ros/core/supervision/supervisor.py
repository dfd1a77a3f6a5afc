"""Before the filter sees a window, chooses its regime; afterwards, judges how the drag fitted."""

import math
from dataclasses import dataclass

from quadobs_ros.core.events import LANDING_S, Event, Events, note, note_unless_landing, pass_time
from quadobs_ros.core.filter.bank import Fit
from quadobs_ros.core.filter.belief import Belief
from quadobs_ros.core.filter.regime import CARRIED, COASTING, FLYING, PUSHED, STANDING, STILL
from quadobs_ros.core.intake.clock import MAX_STEP_S
from quadobs_ros.core.intake.window import Window
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import MAX_SPEED_M_S
from quadobs_ros.core.supervision import contact, imu_checks
from quadobs_ros.core.supervision.contact import Contact
from quadobs_ros.core.supervision.gyro_axes import GyroAxes, start_axes, watch_axes
from quadobs_ros.core.supervision.imu_checks import ImuChecks
from quadobs_ros.core.supervision.jolts import Jolts, is_jolt
from quadobs_ros.core.supervision.lift import LIFTING, check_rotors, rotor_state
from quadobs_ros.core.supervision.stillness import CALM_S, is_calm
from quadobs_ros.core.vectors import ZERO, Vector, dot, length, towards
from quadobs_ros.core.vehicle import Vehicle

SETTLED_RAD = 0.1  # the most tilt σ of a valid estimate
SETTLING_S = 1.2  # in the air, which is also what the checks of the units take
MAX_DOUBT_RAD = 0.2  # past this, starting again is quicker
LIFTING_S = 0.8  # for which the ground surely still pushes,
TAKE_OFF_S = 2.5  # and for which it may
WAITING_SHARE = 0.4  # of time that counts towards the first, while the vehicle is calm
MENDING_S = 0.2  # after a fault, so that its end is no part of the new start

ODD_FALL_S = 0.3
PUSHED_S = 0.5
MAX_PUSHING_S = 1.0  # a jolt past either of these leaves nothing to go on from
CRASH_M_S2 = 30.0
JOLTED_S = 1.2  # until the drag has had its say on the tilt

INNOVATION_MEMORY_S = 0.15
MISFIT_MEMORY_S = 0.5
MISFIT_SIGMAS = 3.0  # of one window's innovation, on average over that time
ASTRAY_SWINGS = 3.0
ASTRAY_WEIGHT = 3.0
UPRIGHT = 0.2  # the cosine of a tilt
FLIP_S = 1.0
LOST_AFTER_S = 1.0
TROUBLE_MEMORY_S = 12.0
MAX_SUSPECT_S = 2.5
LOST_S = 1.0  # being lost counts like a misfit of this length


@dataclass(slots=True)
class Supervisor:
    contact: Contact
    checks: ImuChecks
    axes: GyroAxes
    jolts: Jolts
    valid: bool  # as last said
    settled: bool
    age_s: float  # since the filter started
    aloft_s: float  # in motion since it stood; infinite if it never did
    mending_s: float  # how much longer the filter is held at its start
    pushed_s: float  # how much longer the drag is not believed about the tilt
    pushing_s: float  # and for how long it has not been
    suspect_s: float  # how much longer the estimate is at fault
    trouble_s: float  # time of misfit, fading
    misfit_s: float
    overturned_s: float
    flown_spikes: int
    innovation_m_s2: Vector  # the drag's, low-passed
    miss_m_s2: Vector  # and further
    innovation_m2_s4: float  # its mean square


@kernel
def start_supervisor(s: Supervisor) -> None:
    contact.start_contact(s.contact)
    imu_checks.start_checks(s.checks)
    start_axes(s.axes)
    s.jolts.age_s = s.mending_s = 0.0
    s.valid, s.aloft_s, s.suspect_s, s.trouble_s = False, math.inf, 0.0, 0.0
    restarted(s)


@kernel
def restarted(s: Supervisor) -> None:
    s.settled, s.miss_m_s2, s.innovation_m_s2 = False, ZERO, ZERO
    s.age_s = s.overturned_s = s.pushed_s = s.pushing_s = s.misfit_s = s.innovation_m2_s4 = 0.0


@kernel
def inspect(s: Supervisor, events: Events, vehicle: Vehicle, window: Window) -> bool:
    """Go over the inputs. True if they have left the filter's state worthless."""
    span_s, stood = window.span_s, s.contact.supported
    pass_time(events, span_s, stood)
    s.suspect_s, s.pushed_s = max(s.suspect_s - span_s, 0.0), max(s.pushed_s - span_s, 0.0)
    s.trouble_s *= math.exp(-span_s / TROUBLE_MEMORY_S)
    mistaken = contact.decide(s.contact, events, vehicle, window)
    _time_take_off(s, span_s, mistaken)
    if window.gap_s and not (stood and window.gap_s > MAX_STEP_S):  # a log pauses between flights
        note(events, Event.GAP, window.gap_s)

    outcome = imu_checks.check_imu(s.checks, events, window, s.contact, s.valid, s.settled)
    if window.doubt_rad2 > MAX_DOUBT_RAD**2:
        outcome = imu_checks.BROKEN
    if outcome != imu_checks.SOUND:
        s.suspect_s = max(s.suspect_s, 1e-6)
    if s.checks.no_thrust_s == s.checks.odd_thrust_s == 0.0:  # the thrust checks the rotors
        check_rotors(s.contact.lift, events, vehicle, window, not s.contact.supported)
    elif s.checks.no_thrust_s > ODD_FALL_S and s.settled and not s.contact.supported:
        # In a fall the rotors are slow, and nothing pushes downwards.
        lifting = rotor_state(s.contact.lift, vehicle, window.rotors) == LIFTING
        pushed = abs(s.contact.motion.force_m_s2[2]) > imu_checks.MIN_THRUST_M_S2
        if pushed or (lifting and window.rotors.age_s < span_s):
            _jolt(s, events)
    jolted = is_jolt(s.jolts, window) and not s.contact.supported
    if jolted:
        _jolt(s, events)
    s.pushing_s = s.pushing_s + span_s if s.pushed_s else 0.0
    crashed = length(window.force_m_s2) > CRASH_M_S2 or s.pushing_s > MAX_PUSHING_S
    broken = outcome == imu_checks.BROKEN or (jolted and (crashed or not s.settled))
    s.mending_s = MENDING_S if broken else max(s.mending_s - span_s, 0.0)
    _note_spikes(s, events, window.spikes)
    return mistaken or s.mending_s > 0.0


@kernel
def regime_of(s: Supervisor) -> int:
    motion = s.contact.motion
    if not s.contact.supported:
        coasting = s.checks.no_thrust_s or s.aloft_s < LIFTING_S
        return COASTING if coasting else PUSHED if s.pushed_s else FLYING
    if not is_calm(motion):
        return CARRIED
    steady = s.contact.evidence == contact.SURE or motion.still_s > 0.0
    return STILL if steady and motion.calm_s > 2 * CALM_S else STANDING


@kernel
def review(
    s: Supervisor, events: Events, vehicle: Vehicle, window: Window, fit: Fit, belief: Belief
) -> bool:
    """Go over the filter's answer. True if it is lost."""
    span_s, flying = window.span_s, regime_of(s) == FLYING
    s.age_s += span_s
    waited = s.age_s > SETTLING_S or s.settled or s.contact.supported
    s.settled = waited and belief.tilt_variance_rad2 < SETTLED_RAD**2
    share = span_s / (INNOVATION_MEMORY_S + span_s)
    s.innovation_m_s2 = towards(s.innovation_m_s2, fit.drag_error_m_s2, share)
    share = span_s / (MISFIT_MEMORY_S + span_s)
    s.innovation_m2_s4 += share * (dot(s.innovation_m_s2, s.innovation_m_s2) - s.innovation_m2_s4)
    s.miss_m_s2 = towards(s.miss_m_s2, fit.drag_error_m_s2 if flying else ZERO, share)

    watch_axes(
        s.axes,
        vehicle,
        window,
        belief.roughness_m2_s3,
        flying and s.aloft_s > TAKE_OFF_S and not s.mending_s,
    )
    if s.axes.wrong and not s.contact.supported:
        note(events, Event.GYRO_AXES, 0.0)
        s.suspect_s = max(s.suspect_s, 1e-6)
    miss_m2_s4 = dot(s.miss_m_s2, s.miss_m_s2) if flying else 0.0
    limit_m2_s4 = MISFIT_SIGMAS**2 * (fit.drag_variance_m2_s4 - fit.excused_m2_s4)
    misfits = miss_m2_s4 > limit_m2_s4
    if misfits:
        note_unless_landing(events, Event.MISFIT, math.sqrt(s.innovation_m2_s4))
        _suspect(s, span_s)
    # A miss that the force's own swings cannot explain is the filter's, and counts for more.
    astray = miss_m2_s4 > limit_m2_s4 + ASTRAY_SWINGS**2 * belief.swing_m2_s4
    s.misfit_s = s.misfit_s + span_s * (ASTRAY_WEIGHT if astray else 1.0) if misfits else 0.0
    # Nothing flies on its side for long, and no start does.
    s.overturned_s = s.overturned_s + span_s if flying and belief.eta[2] < UPRIGHT else 0.0
    overturned = s.overturned_s > (FLIP_S if s.valid else MENDING_S)
    lost = s.misfit_s > LOST_AFTER_S or overturned or not length(belief.air_m_s) < MAX_SPEED_M_S
    if lost:
        note_unless_landing(events, Event.LOST_TRACK, 0.0)
        _suspect(s, LOST_S)
    return lost


@kernel
def _time_take_off(s: Supervisor, span_s: float, mistaken: bool) -> None:
    """An autopilot says take-off when the rotors spin up, which may be seconds early."""
    if s.contact.supported:
        s.aloft_s = 0.0
    elif mistaken:
        s.aloft_s = math.inf
    elif not s.contact.motion.calm_s or s.aloft_s > TAKE_OFF_S:
        s.aloft_s += span_s
    elif s.aloft_s < LIFTING_S:
        s.aloft_s += WAITING_SHARE * span_s


@kernel
def _jolt(s: Supervisor, events: Events) -> None:
    """Something other than drag has pushed, so the gyro keeps the tilt."""
    if s.aloft_s > TAKE_OFF_S:
        if not s.pushed_s:
            note_unless_landing(events, Event.JOLT, 0.0)
        s.suspect_s = max(s.suspect_s, JOLTED_S)
    s.pushed_s = PUSHED_S


@kernel
def _note_spikes(s: Supervisor, events: Events, spikes: int) -> None:
    """Those of a touchdown, or of rotors that start, are no fault of the IMU."""
    if s.contact.supported and events.elapsed_s - events.last_s[Event.SPIKE.value] < LANDING_S:
        events.count[Event.SPIKE.value] -= s.flown_spikes
    if s.contact.supported or events.elapsed_s - events.last_s[Event.SPIKE.value] > LANDING_S:
        s.flown_spikes = 0
    if s.aloft_s > TAKE_OFF_S or is_calm(s.contact.motion):
        for _ in range(spikes):
            if s.pushed_s:
                note_unless_landing(events, Event.SPIKE, 0.0)
            else:
                note(events, Event.SPIKE, 0.0)
                s.flown_spikes = 1 if s.aloft_s else 0


@kernel
def _suspect(s: Supervisor, trouble_s: float) -> None:
    """The more trouble there has been of late, the longer it takes to be believed again."""
    s.trouble_s = min(s.trouble_s + trouble_s, 2 * MAX_SUSPECT_S)
    s.suspect_s = max(s.suspect_s, min(s.trouble_s, MAX_SUSPECT_S))
