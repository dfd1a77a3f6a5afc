"""The Estimator's events in words: each a cause and a remedy."""

import math

from quadobs_ros.core.events import ACTIVE_S, Event, Events
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.vectors import Vector, length

NOTE, WARNING, ERROR = Severity
_CHECK_IMU = "check the IMU's driver, its wiring and its mounting on the frame"
_CHECK_IMU_ELSE = f"if it has not, {_CHECK_IMU}"
_CHECK_ESC = "check the ESC telemetry, rotor_slots and rotor_joints"
_OUTSIDE = "an outside force, such as a slung load or a tether"
_CHECK_AXES = (
    "check that gyro and accelerometer are raw and share their axes, and run `quadobs calibrate`, "
    "or check gyro_unit"
)

# Vibration that is sampled seldom looks like all of these.
_OF_A_SLOW_IMU = ("no_thrust", "accel_scale", "jolt", "lost_track", "misfit", "drag_scale")

# {n} is the count and {x} the latest size.
_TEXTS: dict[Event, tuple[Severity, str, str]] = {
    Event.BAD_STAMP: (WARNING, "{n} dropped for an impossible stamp, such as {x:g} s", _CHECK_IMU),
    Event.REPEATED_STAMP: (
        WARNING,
        "{n} dropped for repeating the stamp before, the last at {x:.3f} s",
        "have the driver stamp each sample with its own time",
    ),
    Event.REORDERED: (
        WARNING,
        "{n} dropped for arriving out of order",
        "check that one publisher alone writes the IMU topic",
    ),
    Event.STRAY_STAMP: (
        WARNING,
        "{n} dropped for a stamp far from the one before, the last by {x:+.3g} s",
        "check the clock of the IMU's driver, and that one publisher alone writes the topic",
    ),
    Event.TIME_REVERSED: (
        WARNING,
        "the IMU's time went back by {x:.3g} s, so the estimator was reset ({count})",
        "expect this when a bag loops; otherwise check the time synchronisation",
    ),
    Event.GAP: (
        WARNING,
        "the IMU's stamps have a gap of {x:.3g} s ({count})",
        "check the link for stalls and the clock for jumps",
    ),
    Event.IMU_SLOW: (
        ERROR,
        "the IMU rate is {x:.3g} Hz, too slow for a valid estimate, which takes over 18 Hz",
        "raise it, and best to 100 Hz or more",
    ),
    Event.IMU_FAST: (
        ERROR,
        "by its stamps the IMU runs at {x:.0f} Hz",
        "check their unit, and that each sample is stamped when it is taken",
    ),
    Event.NOT_FINITE: (WARNING, "{n} dropped for holding NaN, infinity or an overflow", _CHECK_IMU),
    Event.ACCEL_RANGE: (
        ERROR,
        "{n} dropped for an impossible specific force, such as {x:.4g} m/s²",
        "check the accelerometer's unit (accel_unit)",
    ),
    Event.ACCEL_SCALE: (
        ERROR,
        "the accelerometer has read {x:.2f} g on z for longer than a flight would",
        "expect this in a long dive; otherwise check its range setting, and check accel_unit",
    ),
    Event.GYRO_RANGE: (
        ERROR,
        "{n} dropped for an impossible angular rate, such as {x:.4g} rad/s",
        "if the gyro is in deg/s, set gyro_unit to deg/s",
    ),
    Event.GYRO_UNIT: (
        ERROR,
        "the gyro has read about {x:.3g} rad/s for seconds",
        "if it is in deg/s, set gyro_unit to deg/s",
    ),
    Event.GYRO_AXES: (
        ERROR,
        "the drag follows the gyro better with its x and y swapped or reversed",
        "check that the driver gives gyro and accelerometer in the same axes",
    ),
    Event.SPIKE: (WARNING, "{n} held a spike, which the reading before replaced", _CHECK_IMU),
    Event.ACCEL_CLIPPED: (
        WARNING,
        "the accelerometer is clipping at {x:.3g} m/s² ({n})",
        "raise its range or damp the vibration",
    ),
    Event.GYRO_CLIPPED: (ERROR, "the gyro is clipping at {x:.3g} rad/s ({n})", "raise its range"),
    Event.FROZEN: (
        ERROR,
        "an axis of the IMU is frozen or clipping: it stopped changing",
        _CHECK_IMU,
    ),
    Event.ROTORS_MISSING: (
        WARNING,
        "no rotor speeds have come, so the drag is worked out without them",
        "publish them, or set hover_rotor_speed to 0",
    ),
    Event.ROTORS_UNUSABLE: (
        WARNING,
        "rotor readings that were empty or held no number were ignored ({count})",
        _CHECK_ESC,
    ),
    Event.ROTORS_STALE: (
        WARNING,
        "the rotor speeds are {x:.1f} s old, so the drag is worked out without them",
        _CHECK_ESC,
    ),
    Event.ROTOR_READING_LOST: (
        WARNING,
        "the reading of {x:.0f} of the rotors is zero or lost in flight, and is left out",
        _CHECK_ESC,
    ),
    Event.ROTOR_SCALE: (
        WARNING,
        "in flight the rotor speeds are {x:.3g} times the calibrated hover speed, and are not used",
        "check rotor_unit, rotor_scale (the motors' pole count) and hover_rotor_speed",
    ),
    Event.ROTORS_SLOW: (
        WARNING,
        "the rotor speeds are {x:.3g} times the calibrated hover speed, which is taken as idling",
        "if the vehicle was flying, check rotor_unit, rotor_scale and hover_rotor_speed",
    ),
    Event.ROTOR_CLOCK: (
        WARNING,
        "the rotor stamps are {x:+.6g} s from the IMU's; the latest speeds are used all the same",
        "stamp both from one clock",
    ),
    Event.LANDED_IN_FLIGHT: (
        WARNING,
        "the autopilot says landed, but the IMU shows flight",
        "check that landed_topic is alive and is this vehicle's",
    ),
    Event.CARRIED: (
        NOTE,
        "the vehicle moves without flying, so tilt comes from gravity and velocity is unknown",
        "if it is at rest, check the gyro's bias and the accelerometer's scale",
    ),
    Event.RIDING: (
        NOTE,
        "the vehicle has landed on something that accelerates, so the gyro keeps the tilt",
        "expect this on a truck or a ship",
    ),
    Event.WINGED: (
        ERROR,
        "its autopilot says that the vehicle is no multirotor, or is a VTOL on its wing",
        "the estimate is valid only while rotors carry a vehicle",
    ),
    Event.UNLIFTED: (
        ERROR,
        "the rotors have become too slow to carry the vehicle: it is down, or a VTOL on its wing",
        f"if it flies as a multirotor, {_CHECK_ESC}",
    ),
    Event.DOWN: (
        ERROR,
        "the vehicle lies still after an impact, though its flag or its rotors say that it flies",
        "expect this after a crash",
    ),
    Event.WEIGHT_CHANGED: (
        NOTE,
        "the weight has changed, to {x:.2f} times the calibrated one",
        f"that is allowed for, unless it is {_OUTSIDE}",
    ),
    Event.PUSHED: (
        NOTE,
        "a side force came that the motion does not explain, so σ is larger for a while",
        f"expect this in strong gusts, or under {_OUTSIDE}",
    ),
    Event.SLOPE_OR_FLIGHT: (
        WARNING,
        "the vehicle stands on a slope or flies at {x:.1f} m/s, and the rotors leave open which",
        "if it flies, check landed_topic, rotor_unit, rotor_scale and hover_rotor_speed",
    ),
    Event.JOLT: (
        WARNING,
        "the specific force jumped further than flight explains, so the gyro kept the tilt "
        "({count})",
        f"expect this at a collision or under {_OUTSIDE}; otherwise {_CHECK_IMU}",
    ),
    Event.LOST_TRACK: (
        ERROR,
        "the estimate lost track of the accelerometer, so tilt and velocity were reset ({count})",
        f"expect this after a collision or under {_OUTSIDE}; otherwise {_CHECK_AXES}",
    ),
    Event.MISFIT: (
        ERROR,
        "the drag model does not fit: the innovation is {x:.2g} m/s²",
        f"expect this under {_OUTSIDE}; otherwise {_CHECK_AXES}",
    ),
    Event.DRAG_SCALE: (
        WARNING,
        "the flight shows a drag of about {x:.2f} 1/s, far from drag_coefficient",
        f"expect this under {_OUTSIDE}; otherwise run `quadobs calibrate`",
    ),
    Event.PAPER_DISAGREES: (
        WARNING,
        "the paper's observer is far from the extended one ({x:.1f}° in tilt)",
        "set observer to extended, or lower the gains and fly more gently",
    ),
    Event.AID_CLOCK: (
        WARNING,
        "the aid's stamps are {x:+.6g} s from the IMU's, so it counts when it arrives",
        "stamp both from one clock",
    ),
    Event.AID_LATE: (
        WARNING,
        "the aid comes {x:.1f} s after its stamp, too late to be used",
        "check its link, and that it does not repeat an old message",
    ),
    Event.AID_LAG: (
        WARNING,
        "the aid has a lag of {x:.2f} s that its stamps do not show, and that is allowed for",
        "have its driver stamp it with the time of the measurement",
    ),
    Event.AID_REJECTED: (
        WARNING,
        "the aid disagrees with both the IMU and the drag, and is rejected until it agrees again",
        "check the GNSS or VIO that it rests on, and that aid_axes names the frame that it is in",
    ),
}


def findings(events: Events) -> list[Finding]:
    """All since the start."""
    found = []
    for event in Event:
        if events.reported[event] > (events.strays_confirmed if event == Event.STRAY_STAMP else 0):
            active = bool(events.elapsed_s - events.last_s[event] < ACTIVE_S)
            times_s = float(events.first_stamp_s[event]), float(events.last_stamp_s[event])
            when = times_s if events.taken else None
            found.append(Finding(event.name.lower(), *_words(event, events), active, when))
    if any(each.code == "imu_slow" and each.active for each in found):
        return [each for each in found if each.code not in _OF_A_SLOW_IMU]
    return found


def worded(event: Event, count: int, value: float) -> tuple[Severity, str, str]:
    severity, cause, remedy = _TEXTS[event]
    samples = "1 IMU sample" if count == 1 else f"{count} IMU samples"
    times = "once" if count == 1 else f"{count} times"
    return severity, cause.format(n=samples, count=times, x=value), remedy


def _words(event: Event, events: Events) -> tuple[Severity, str, str]:
    count, value = int(events.reported[event]), float(events.value[event])
    if event == Event.NO_THRUST and events.has_lifted:
        cause = f"the accelerometer shows no lift ({value:.3g} m/s² on z)"
        return ERROR, f"{cause}: the vehicle is falling or has overturned", _CHECK_IMU_ELSE
    if event == Event.NO_THRUST:
        return (ERROR, *_why_no_thrust(value, events.no_thrust_m_s2))
    if event == Event.REPEATED_STAMP and value == 0.0:
        cause = f"the IMU's stamps are zero, so {count} samples gave no estimate"
        return ERROR, cause, "have the driver fill in header.stamp"
    return worded(event, count, value)


def _why_no_thrust(z_m_s2: float, force_m_s2: Vector) -> tuple[str, str]:
    (x, y, z), size_m_s2 = force_m_s2, length(force_m_s2)
    mounting = f"[{math.atan2(y, z):.2f}, {math.atan2(-x, math.hypot(y, z)):.2f}, 0]"
    turn = f"set imu_mounting to about {mounting} with the yaw that it has on the frame"
    reads = f"the accelerometer reads {z_m_s2:.3g} m/s² on z, where lift gives +9.81"
    if 0.8 < size_m_s2 < 2.0 and abs(z_m_s2) > 0.6:
        axes = ", and imu_axes to frd" if z_m_s2 < 0 else ""
        return f"{reads}: it is probably in g", f"set accel_unit to g{axes}"
    if size_m_s2 < 0.5 * GRAVITY_M_S2:
        return (
            f"{reads}: the vehicle is falling, or the driver removes gravity",
            "give the raw specific force",
        )
    if z_m_s2 > GRAVITY_M_S2:
        return f"{reads}: its scale is wrong", "check accel_unit"
    if z_m_s2 < -size_m_s2 / math.sqrt(2):
        return f"{reads}: its z axis points down", f"set imu_axes to frd, or {turn}"
    return f"{reads}: it lies on its side", turn
