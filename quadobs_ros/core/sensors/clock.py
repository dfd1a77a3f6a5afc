"""Guards the stamps: which samples go on from the last one, and by how long a step."""

from dataclasses import dataclass

from quadobs_ros.core.events import Event, Events, note
from quadobs_ros.core.kernel import kernel, sample_kernel

MAX_STAMP_S = 1e11  # past this a float holds no fraction of a step
MIN_STEP_S = 1e-6
MAX_STEP_S = 0.5  # a longer step is a time jump. It needs a second stamp, and is not integrated
MAX_PERIOD_S = 2.5
MIN_GAP_S = 0.03
GAP_PERIODS = 3.5
LOOP_S = 0.1  # a stamp this near to the very first one is a bag that starts again
PERIOD_MEMORY = 50.0  # steps

DROP, STEP, GAP, JUMP, START = range(5)


@dataclass(slots=True)
class Clock:
    started: bool
    first_s: float
    t_s: float
    period_s: float
    periods: float  # how many that is the mean of
    stray_s: float  # the latest stamp that was too far off to be believed by itself
    has_stray: bool
    gap_s: float  # the latest, until a window takes it
    had_gap: bool  # before the latest sample


@kernel
def start_clock(clock: Clock, t_s: float) -> None:
    clock.started = True
    clock.first_s = clock.t_s = t_s
    clock.period_s = clock.periods = clock.stray_s = clock.gap_s = 0.0
    clock.has_stray = clock.had_gap = False


@sample_kernel
def judge_stamp(clock: Clock, events: Events, t_s: float) -> int:
    """What to do with a sample of this stamp. Unless it is DROP or START, the clock moves to it."""
    dt_s = t_s - clock.t_s
    if not -MAX_STAMP_S < t_s < MAX_STAMP_S:
        note(events, Event.BAD_STAMP, t_s)
        return DROP
    if not clock.started:
        return START
    if MIN_STEP_S <= dt_s <= MAX_STEP_S or MAX_STEP_S < dt_s < 2 * clock.period_s:
        is_gap = dt_s > MIN_GAP_S and dt_s > GAP_PERIODS * clock.period_s > 0.0
        if is_gap:
            clock.gap_s = dt_s
        if not is_gap or clock.had_gap:  # one gap says nothing of the rate, but a run of them does
            if clock.periods < PERIOD_MEMORY:
                clock.periods += 1.0
            clock.period_s += (dt_s - clock.period_s) / clock.periods
        clock.t_s, clock.has_stray, clock.had_gap = t_s, False, is_gap
        return JUMP if dt_s > MAX_STEP_S else GAP if is_gap else STEP
    if abs(dt_s) <= MAX_STEP_S:
        note(events, Event.REORDERED if dt_s < -MIN_STEP_S else Event.REPEATED_STAMP, t_s)
        return DROP
    return _judge_far_stamp(clock, events, t_s)


@kernel
def _judge_far_stamp(clock: Clock, events: Events, t_s: float) -> int:
    dt_s, since_stray_s = t_s - clock.t_s, t_s - clock.stray_s
    confirmed = clock.has_stray and MIN_STEP_S <= since_stray_s <= MAX_PERIOD_S
    looped = dt_s < 0.0 and t_s != 0.0 and abs(t_s - clock.first_s) < LOOP_S
    if not (confirmed or looped):
        note(events, Event.STRAY_STAMP, dt_s)
        clock.stray_s, clock.has_stray = t_s, True
        return DROP
    events.strays_confirmed += confirmed
    if dt_s < 0.0:
        note(events, Event.TIME_REVERSED, -dt_s)
        return START
    clock.gap_s = dt_s - since_stray_s
    if since_stray_s > MAX_STEP_S:
        clock.period_s = since_stray_s
    clock.t_s = t_s
    clock.has_stray = False
    return JUMP
