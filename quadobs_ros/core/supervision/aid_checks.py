"""Whether an outside velocity is believed, and if not, what is the matter with it.

A gust parts the aid from the drag, and a poor gyro parts it from the IMU's integral. An aid is
rejected only when it stands against both.
"""

import math
from dataclasses import dataclass

from quadobs_ros.core.estimate import AidState
from quadobs_ros.core.events import Event, Events, note, note_unless_landing
from quadobs_ros.core.filter.aiding import Miss, Testimony
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.supervision import aid_motion
from quadobs_ros.core.supervision.aid_motion import AidMotion
from quadobs_ros.core.vectors import ZERO, Vector, add_scaled, dot, horizontal, length, minus

ABSENT_S = 1.5
SIGMAS, MARGIN_M_S = 4.0, 0.5  # a reading that misses by more than both together is not used
OUTLYING_S = 0.35  # and if that lasts this long, the aid is rejected
WITNESS_SIGMAS = 3.2
DOUBT_SIGMAS = 1.5  # past which a witness's miss goes into the published σ
INERTIAL_SHARE = 0.6  # of a witness's miss, which the IMU's integral must share
# How far the wind may have changed, beyond its σ, since the aid was last used.
CHANGE_M_S_RTS, ACCUSED_M_S_RTS = 0.7, 0.1
PROBATION_S = 0.8  # for which an aid must agree before it is used,
MOVED_S = 4.0  # or this long once it has frozen or run away,
AXES_S = 40.0  # or been in other axes
FOLLOWING_PACE = 10.0  # time counts this much more while it follows a manoeuvre
NAMING_S = 3.0  # for which a rejected aid is watched before the cause is named
RECENT_S = 4.0  # the longest that a lie can have gone unseen in a manoeuvre
NOTABLE_LAG_S = 0.12

NONE, IN_USE, ABSENT, REJECTED = (int(state) for state in AidState)
SKIP, USE, ADOPT, RETRACT, RETRACT_ALL, DISOWN = range(6)


@dataclass(slots=True)
class AidChecks:
    state: int
    heard_s: float  # since the latest reading
    silent_s: float  # since the latest that was judged
    away_s: float  # since the latest that was used
    trusted: bool
    doubt_m_s: float  # that it has been leading us off
    outlying_s: float
    probation_s: float  # what is left of it
    rejected_s: float
    accused: bool  # it was caught in the act, and has not been seen to mend
    jumped: bool
    has_followed: bool  # a manoeuvre, ever
    moves: int  # the worst that aid_motion has said of it since
    error_m_s: Vector  # of the latest reading
    told_m_s: Vector
    gain_m_s: Vector  # of our velocity since then
    motion: AidMotion


@kernel
def start_aid_checks(c: AidChecks) -> None:
    c.trusted = c.accused = c.jumped = False
    c.silent_s, c.probation_s, c.moves = math.inf, PROBATION_S, aid_motion.UNTOLD
    c.outlying_s = c.rejected_s = c.doubt_m_s = 0.0


@kernel
def wait(c: AidChecks, has_reading: bool, span_s: float, supported: bool) -> None:
    """For a window in which the aid cannot be judged. On the ground it is taken on trust."""
    start_aid_checks(c)
    c.heard_s = 0.0 if has_reading else c.heard_s + span_s
    c.away_s += span_s
    if supported and c.heard_s < ABSENT_S:
        c.state, c.away_s, c.probation_s = IN_USE, 0.0, 0.0
    elif c.state != NONE:
        c.state = ABSENT


@kernel
def judge_aid(c: AidChecks, events: Events, t: Testimony, span_s: float) -> int:
    """What the filter is to do with this window's aid."""
    c.silent_s, c.away_s = c.silent_s + span_s, c.away_s + span_s
    c.heard_s += span_s
    c.gain_m_s = add_scaled(c.gain_m_s, t.gain_m_s, 1.0)
    if not t.told.variance_m2_s2:
        if c.heard_s > ABSENT_S:
            c.trusted, c.probation_s = False, max(c.probation_s, PROBATION_S)
            c.state = ABSENT if c.state != NONE else NONE
        return SKIP

    gate_m_s = MARGIN_M_S + SIGMAS * math.sqrt(t.own.variance_m2_s2)
    step_s = c.silent_s if c.silent_s < ABSENT_S else 0.0
    moves = _watch(c, t, step_s, gate_m_s)
    c.silent_s = c.heard_s = 0.0
    action = (
        _try(c, t, moves, step_s, gate_m_s) if c.trusted else _retry(c, t, moves, step_s, gate_m_s)
    )
    if action in (USE, ADOPT):
        c.state, c.trusted, c.away_s = IN_USE, True, 0.0
    elif c.rejected_s:
        c.state, c.rejected_s = REJECTED, c.rejected_s + step_s
    if c.rejected_s and (c.trusted or c.rejected_s > NAMING_S):
        note_unless_landing(events, _cause(c), length(c.error_m_s))
    if c.trusted:
        c.rejected_s, c.accused, c.moves = 0.0, False, aid_motion.UNTOLD
        c.has_followed = c.has_followed or moves == aid_motion.FOLLOWS
        if abs(t.told.lag_s) > NOTABLE_LAG_S and moves == aid_motion.FOLLOWS:
            note(events, Event.AID_LAG, t.told.lag_s)
    return action


@kernel
def _watch(c: AidChecks, t: Testimony, step_s: float, gate_m_s: float) -> int:
    """Look for a jump since the reading before, and at the motion apart from jumps."""
    told_m_s, ours_m_s, last_m_s = horizontal(t.told.velocity_m_s), c.gain_m_s, length(c.error_m_s)
    theirs_m_s = minus(told_m_s, c.told_m_s)
    c.told_m_s, c.gain_m_s, c.error_m_s = told_m_s, ZERO, t.own.error_m_s
    if not step_s:
        aid_motion.start_motion(c.motion)
        return aid_motion.UNTOLD
    noise_m_s = SIGMAS * math.sqrt(t.told.variance_m2_s2)
    if length(minus(theirs_m_s, ours_m_s)) > MARGIN_M_S + noise_m_s + 2.0 * length(ours_m_s):
        theirs_m_s, c.jumped = ours_m_s, c.jumped or not c.rejected_s
        c.accused = c.accused and length(c.error_m_s) > 0.5 * last_m_s
    elif c.trusted and length(c.error_m_s) < 0.5 * gate_m_s:
        c.jumped = False
    return aid_motion.watch_motion(c.motion, theirs_m_s, ours_m_s, t.gain_sigma_m_s2, step_s)


@kernel
def _try(c: AidChecks, t: Testimony, moves: int, step_s: float, gate_m_s: float) -> int:
    """Of an aid that is in use."""
    outlying = length(c.error_m_s) > gate_m_s
    c.outlying_s = c.outlying_s + step_s if outlying else 0.0
    if moves >= aid_motion.STRAYS or c.outlying_s > OUTLYING_S:
        _reject(c, moves, True)
        if moves == aid_motion.TURNED and not c.has_followed:
            return DISOWN
        return SKIP if c.jumped and moves < aid_motion.STRAYS else RETRACT
    against_m_s = max(_beyond_m_s(t.young, WITNESS_SIGMAS), _beyond_m_s(t.old, WITNESS_SIGMAS))
    if not outlying and against_m_s > MARGIN_M_S:
        _reject(c, aid_motion.STRAYS, True)
        return RETRACT_ALL
    c.doubt_m_s = max(_beyond_m_s(t.young, DOUBT_SIGMAS), _beyond_m_s(t.old, DOUBT_SIGMAS))
    return SKIP if outlying else USE


@kernel
def _retry(c: AidChecks, t: Testimony, moves: int, step_s: float, gate_m_s: float) -> int:
    """Of one that is not."""
    change_m_s = (ACCUSED_M_S_RTS if c.accused else CHANGE_M_S_RTS) * math.sqrt(c.away_s)
    if c.accused:
        gate_m_s *= 0.6
    if moves >= aid_motion.STRAYS or (t.anchored and length(c.error_m_s) > gate_m_s + change_m_s):
        _reject(c, moves, c.accused)
        return SKIP
    c.probation_s -= step_s * (FOLLOWING_PACE if moves == aid_motion.FOLLOWS else 1.0)
    return SKIP if c.probation_s > 0.0 else ADOPT


@kernel
def _beyond_m_s(witness: Miss, sigmas: float) -> float:
    """How far the aid is past this many σ from a witness whose IMU agrees with its drag."""
    error_m_s = witness.error_m_s
    if dot(witness.inertial_m_s, error_m_s) < INERTIAL_SHARE * dot(error_m_s, error_m_s):
        return 0.0
    return max(length(error_m_s) - sigmas * math.sqrt(witness.variance_m2_s2), 0.0)


@kernel
def _reject(c: AidChecks, moves: int, accused: bool) -> None:
    c.trusted, c.accused, c.outlying_s, c.doubt_m_s = False, accused, 0.0, 0.0
    c.rejected_s, c.moves = max(c.rejected_s, 1e-3), max(c.moves, moves)
    probation_s = MOVED_S if moves >= aid_motion.STRAYS else PROBATION_S
    c.probation_s = max(c.probation_s, AXES_S if moves == aid_motion.TURNED else probation_s)


@kernel
def _cause(c: AidChecks) -> Event:
    if c.moves == aid_motion.FROZEN:
        return Event.AID_FROZEN
    if c.moves == aid_motion.TURNED:
        return Event.AID_AXES
    return Event.AID_JUMPED if c.jumped else Event.AID_RUNS_AWAY
