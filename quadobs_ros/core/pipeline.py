"""A sample's way through the three stages. The node runs this; Numba compiles it.

    each sample    take → numbers
    each window    digest: intake → what regime → filter → what verdict

A sample is answered before the window that it fills is digested.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from quadobs_ros.core import paper
from quadobs_ros.core.estimate import INVALID_TILT_RAD2, INVALID_VELOCITY_M2_S2, UNKNOWN_WIND_M2_S2
from quadobs_ros.core.events import Events
from quadobs_ros.core.filter import aiding, bank
from quadobs_ros.core.filter.aiding import Aiding
from quadobs_ros.core.filter.bank import Bank
from quadobs_ros.core.filter.belief import Belief, believe, followed
from quadobs_ros.core.filter.compass import Compass, steer
from quadobs_ros.core.filter.correction import Evidence, Fit
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.weather import GAP_M_S_PER_RAD
from quadobs_ros.core.kernel import kernel, sample_kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.sensors import clock, samples
from quadobs_ros.core.sensors.aid import hold_aid, hold_heading
from quadobs_ros.core.sensors.rotors import drag_ratio, hold_speeds
from quadobs_ros.core.sensors.samples import Intake
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.supervision import aid_checks, contact, paper_guard, supervisor
from quadobs_ros.core.supervision.aid_checks import AidChecks
from quadobs_ros.core.supervision.paper_guard import Paper
from quadobs_ros.core.supervision.supervisor import SETTLED_RAD, Supervisor
from quadobs_ros.core.supervision.verdict import FAULT, Verdict, judge
from quadobs_ros.core.vectors import (
    UP,
    ZERO,
    Vector,
    angle_rad,
    length,
    product,
    rotate_inverse,
    unit,
)
from quadobs_ros.core.vehicle import Vehicle

MAX_LEAN_RAD = 0.6  # between η and the specific force, for a start from that η


@dataclass(frozen=True, slots=True)
class Setup:
    vehicle: Vehicle
    noise: Noise
    is_paper: bool
    gains: tuple[float, float, float, float, float, float]  # the fields of paper.Gains


@dataclass(slots=True)
class State:
    intake: Intake
    bank: Bank
    aiding: Aiding
    compass: Compass
    belief: Belief
    supervisor: Supervisor
    aid_checks: AidChecks
    verdict: Verdict
    paper: Paper
    events: Events
    drag_1_s: float  # c(t), as the filter last used it
    placed: bool  # the user has set the state, and no window has passed since
    guessed: bool  # η is from a single sample


@sample_kernel
def take(s: State, c: Setup, t_s: float, accel: Vector, gyro: Vector) -> bool:
    """Take a sample in the IMU's axes. False means that it was dropped."""
    dt_s, was_running = t_s - s.intake.clock.t_s, s.intake.clock.started
    action = samples.take(s.intake, s.events, c.vehicle, t_s, accel, gyro)
    if action == clock.START:
        _start(s, c, was_running)
    elif c.is_paper and clock.DROP < action < clock.LEAP:
        paper_guard.step_paper(s.paper, paper.Gains(*c.gains), paper_reading(s, c), dt_s)
    return action != clock.DROP


@sample_kernel
def numbers(s: State, c: Setup) -> tuple[Any, ...]:
    """The fields of Estimate at the latest sample."""
    verdict, sums = s.verdict, s.intake.sums
    (eta_x, eta_y, eta_z), (u, v, w), (x, y, z) = followed(s.belief, sums, c.vehicle)
    phase, valid, drag_1_s = verdict.phase, verdict.valid, s.drag_1_s
    tilt_rad2, velocity_m2_s2 = verdict.tilt_variance_rad2, verdict.velocity_variance_m2_s2
    if s.supervisor.contact.supported:
        u = v = w = 0.0
    elif c.is_paper:
        (u, v, eta_x, eta_y, eta_z), w, drag_1_s = s.paper.x, 0.0, s.paper.y[5]
    if sums.doubt_rad2:  # which the filter has yet to hear of
        tilt_rad2 += sums.doubt_rad2
        velocity_m2_s2 += GAP_M_S_PER_RAD**2 * sums.doubt_rad2
        if sums.doubt_rad2 > SETTLED_RAD**2:
            phase, valid = FAULT, False
    if not valid:
        tilt_rad2 += INVALID_TILT_RAD2
        velocity_m2_s2 += INVALID_VELOCITY_M2_S2
    innovation_x, innovation_y, _ = s.supervisor.misfit.innovation_m_s2
    return (
        s.intake.clock.t_s, eta_x, eta_y, eta_z, u, v, w, x, y, z, tilt_rad2, velocity_m2_s2,
        innovation_x, innovation_y, drag_1_s, phase, valid,
    )  # fmt: skip


@sample_kernel
def ground_numbers(s: State, fields: tuple[Any, ...]) -> tuple[Any, ...]:
    """The fields of Ground, from those of the Estimate at the latest sample."""
    belief, checks, (u, v, w) = s.belief, s.aid_checks, (fields[4], fields[5], fields[6])
    x = y = z = 0.0
    variance_m2_s2, wind_m2_s2 = fields[11], UNKNOWN_WIND_M2_S2
    if belief.aided:
        x, y, z = rotate_inverse(s.intake.sums.turn, belief.wind_m_s)
        beyond_m2_s2 = max(variance_m2_s2 - belief.air_variance_m2_s2, 0.0)  # for faults and gaps
        variance_m2_s2 = belief.ground_variance_m2_s2 + beyond_m2_s2 + checks.doubt_m_s**2
        wind_m2_s2 = belief.wind_variance_m2_s2 + checks.doubt_m_s**2
    elif not s.supervisor.contact.supported:
        variance_m2_s2 += UNKNOWN_WIND_M2_S2
    return u + x, v + y, w + z, variance_m2_s2, x, y, z, wind_m2_s2, checks.away_s, checks.state


@kernel
def digest(s: State, c: Setup) -> None:
    """Close the window, and pass it through the filter and the supervision."""
    window = samples.close(s.intake, s.events, c.vehicle)
    spoilt = supervisor.inspect(s.supervisor, s.events, c.vehicle, window)
    up = _likely_up(window.force_m_s2)
    if spoilt or s.guessed or s.placed:
        upright = angle_rad(s.belief.eta, up) < MAX_LEAN_RAD and not s.guessed
        air_m_s = s.belief.air_m_s if s.placed else ZERO
        _restart(s, c, s.belief.eta if upright else up, air_m_s)
        s.paper.spoilt, s.guessed, s.placed = s.paper.spoilt or spoilt, False, False
    regime, shaken = supervisor.regime_of(s.supervisor), supervisor.is_shaken(s.supervisor)
    e = bank.evidence(s.bank, c.vehicle, c.noise, window, regime, shaken)
    fit = bank.update(s.bank, c.vehicle, c.noise, e)
    if window.aid.heard:
        _take_aid(s, c, window, e, fit)
        steer(s.compass, s.bank, c.vehicle, e.stride, window.aid)
    believe(s.belief, s.bank, c.vehicle, s.intake.clock.period_s)
    s.drag_1_s = fit.c_1_s / s.belief.scale
    if supervisor.review(
        s.supervisor, s.events, c.vehicle, window, fit, s.belief, s.aid_checks.trusted
    ):
        _restart(s, c, up, ZERO)
    _judge(s, c)


@kernel
def _take_aid(s: State, c: Setup, window: Window, e: Evidence, fit: Fit) -> None:
    a, checks, supported = s.aiding, s.aid_checks, s.supervisor.contact.supported
    a.watched = a.watched and checks.trusted
    testimony = aiding.compare(a, s.bank, c.vehicle, c.noise, window, e, checks.doubt_m_s > 0.0)
    if supported or not s.supervisor.started:
        aid_checks.wait(checks, window.aid.variance_m2_s2 > 0.0, window.span_s, supported)
        return
    action = aid_checks.judge_aid(checks, s.events, testimony, window.span_s)
    if action == aid_checks.ADOPT:
        aiding.adopt(a, s.bank, c.noise, testimony.own.error_m_s)
    elif checks.trusted and not checks.outlying_s:
        aiding.watch_wind(s.bank, e, fit)
    if action in (aid_checks.USE, aid_checks.ADOPT):
        aiding.use(s.bank, c.vehicle, c.noise, testimony.told)
    elif action != aid_checks.SKIP:
        aiding.retract(a, s.bank, aid_checks.RECENT_S if action == aid_checks.RETRACT else math.inf)
    if action == aid_checks.DISOWN:
        aiding.disown(s.bank, c.noise)


@kernel
def set_state(s: State, c: Setup, eta: Vector, air_m_s: Vector) -> None:
    """Put both observers here, to converge from it."""
    if s.intake.clock.started:
        s.bank.attitude = product(s.bank.attitude, s.intake.sums.turn)
        samples.reopen(s.intake)
    else:
        bank.start(s.bank)
    _restart(s, c, eta, air_m_s)
    paper_guard.follow(s.paper, eta, air_m_s)
    s.placed, s.guessed, s.paper.spoilt = True, False, False
    _judge(s, c)


@kernel
def paper_reading(s: State, c: Setup) -> paper.Measured:
    sums, motion = s.intake.sums, s.supervisor.contact.motion
    thrust_m_s2 = motion.force_m_s2[2] if motion.age_s else sums.force_m_s2[2]
    ratio = drag_ratio(s.intake.rotors, c.vehicle, thrust_m_s2)
    return paper_guard.measured(c.vehicle, sums.force_m_s2, sums.rate_rad_s, ratio)


@kernel
def _start(s: State, c: Setup, went_back: bool) -> None:
    if went_back:
        s.supervisor.contact.autopilot = contact.UNTOLD
    supervisor.start_supervisor(s.supervisor)
    if not s.placed or went_back:
        bank.start(s.bank)
        _restart(s, c, unit(s.intake.sums.force_m_s2), ZERO)
        paper_guard.start_paper(s.paper)
        s.placed, s.guessed = False, True
    s.paper.y = paper_reading(s, c)
    s.drag_1_s = s.paper.y[5]
    _judge(s, c)


@kernel
def _likely_up(force_m_s2: Vector) -> Vector:
    """A force that is far from gravity's size says less than that vehicles are mostly upright."""
    return unit(force_m_s2) if abs(length(force_m_s2) / GRAVITY_M_S2 - 1.0) < 0.3 else UP


@kernel
def _restart(s: State, c: Setup, eta: Vector, air_m_s: Vector) -> None:
    bank.restart(s.bank, c.vehicle, c.noise, eta, air_m_s)
    believe(s.belief, s.bank, c.vehicle, s.intake.clock.period_s)
    supervisor.restarted(s.supervisor)
    aid_checks.start_aid_checks(s.aid_checks)


@kernel
def _judge(s: State, c: Setup) -> None:
    judge(s.verdict, s.supervisor, s.events, c.vehicle, s.belief)
    s.supervisor.valid = s.verdict.valid
    if c.is_paper:
        paper_guard.judge_paper(s.paper, s.verdict, s.supervisor, s.events, s.belief)


@kernel
def run(
    s: State,
    c: Setup,
    t_s: Sequence[float],
    accel: Sequence[float],
    gyro: Sequence[float],
    rotor_sample: Sequence[int],
    rotor_t_s: Sequence[float],
    rotor_speeds: Sequence[Sequence[float]],
    landed_sample: Sequence[int],
    _: Sequence[float],
    landed: Sequence[Sequence[float]],
    aid_sample: Sequence[int],
    aid_t_s: Sequence[float],
    aid: Sequence[Sequence[float]],
    heading_sample: Sequence[int],
    heading_t_s: Sequence[float],
    heading: Sequence[Sequence[float]],
    winged_sample: Sequence[int],
    __: Sequence[float],
    winged: Sequence[Sequence[float]],
    table: Any,
    ground: Any,
    answered: Any,
) -> int:
    """Fill rows of the last three, and count them. `accel` and `gyro` are flattened.

    `ground` may have no rows, where it is not wanted.
    """
    rows = rotor = flag = told = shown = mode = 0
    for i in range(len(t_s) + 1):
        while rotor < len(rotor_sample) and rotor_sample[rotor] <= i:
            hold_speeds(s.intake.rotors, s.events, rotor_t_s[rotor], rotor_speeds[rotor])
            rotor += 1
        while flag < len(landed_sample) and landed_sample[flag] <= i:
            contact.hold_landed(s.supervisor.contact, landed[flag][0] > 0.5)
            flag += 1
        while told < len(aid_sample) and aid_sample[told] <= i:
            hold_aid(s.intake.aid, c.vehicle, s.intake.clock.t_s, aid_t_s[told], aid[told])
            told += 1
        while shown < len(heading_sample) and heading_sample[shown] <= i:
            hold_heading(s.intake.aid, s.intake.clock.t_s, heading_t_s[shown], heading[shown][0])
            shown += 1
        while mode < len(winged_sample) and winged_sample[mode] <= i:
            s.supervisor.contact.winged = winged[mode][0] > 0.5
            mode += 1
        if i == len(t_s):
            break
        j = 3 * i
        force, rate = (accel[j], accel[j + 1], accel[j + 2]), (gyro[j], gyro[j + 1], gyro[j + 2])
        if take(s, c, t_s[i], force, rate):
            fields = numbers(s, c)
            floats, phase, valid = fields[:15], fields[15], fields[16]
            for column in range(15):  # compiled, this is quicker than a whole row at once
                table[rows, column] = floats[column]
            table[rows, 15], table[rows, 16], answered[rows] = phase, valid, i
            if len(ground):
                more = ground_numbers(s, fields)
                for column, value in enumerate(more[:9]):
                    ground[rows, column] = value
                ground[rows, 9] = more[9]
            rows += 1
            if s.intake.is_full:
                digest(s, c)
    return rows
