"""A simulated GNSS or VIO velocity, and the ways in which one fails."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import Floats, Readings
from quadobs_ros.inputs.aids import aid_table, withheld
from quadobs_ros.inputs.flight import Flight

RATE_HZ = 10.0
NOISE_M_S = 0.05
JUMP_M_S = np.array([3.0, 0.0, 0.0])
RUNAWAY_M_S2 = np.array([0.5, 0.0, 0.0])

# What it says in body axes, from the time since it failed, the attitude and the world's velocity.
Failure = Callable[[Floats, Floats, Floats], Floats]
FAILURES: dict[str, Failure] = {
    "jump": lambda _, q, v: quaternions.to_body(q, v + JUMP_M_S),
    "runaway": lambda t_s, q, v: quaternions.to_body(q, v + np.outer(t_s, RUNAWAY_M_S2)),
    "frozen": lambda _, q, v: np.broadcast_to(quaternions.to_body(q[:1], v[:1]), v.shape),
    "frd": lambda _, q, v: quaternions.to_body(q, v) * [1.0, -1.0, -1.0],
}
KINDS = ("absent", *FAILURES)


def aided(
    flight: Flight,
    outage_s: tuple[float, float] | None = None,
    failure: str | Failure = "absent",
    *,
    seed: int = 0,
    late_s: float = 0.0,
) -> Flight:
    """The flight with a noisy copy of its true velocity, which fails so during the outage.

    Each reading arrives `late_s` after its stamp.
    """
    m, truth = flight.measurements, flight.reference
    if truth is None or (isinstance(failure, str) and failure not in KINDS):
        raise InputError(f"an aid needs a flight with truth, and a failure of {', '.join(KINDS)}")
    if failure != "absent" and not outage_s:
        raise InputError("an aid that fails needs a time at which to do so: give an outage")
    withheld(m, outage_s)  # which refuses impossible times
    samples = np.flatnonzero(np.diff(np.floor(m.t_s * RATE_HZ + 1e-6), prepend=-1) > 0)
    t_s, q = m.t_s[samples], truth.orientation_wxyz[samples]
    world_m_s = truth.velocity_world_m_s[samples]
    body_m_s = quaternions.to_body(q, world_m_s)
    if outage_s and failure != "absent":
        rows = (t_s >= outage_s[0]) & (t_s < outage_s[1])
        fail = FAILURES[failure] if isinstance(failure, str) else failure
        body_m_s[rows] = fail(t_s[rows] - outage_s[0], q[rows], world_m_s[rows])
    body_m_s += np.random.default_rng([seed, 2]).normal(0.0, NOISE_M_S, body_m_s.shape)
    before = np.searchsorted(m.t_s, t_s + late_s).astype(np.int64)
    aid = Readings(before, t_s, aid_table(body_m_s)).between(0, len(m))
    m = replace(m, aid=aid)
    return replace(flight, measurements=withheld(m, outage_s) if failure == "absent" else m)
