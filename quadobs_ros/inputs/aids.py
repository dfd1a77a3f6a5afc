"""An outside velocity from a log, as the readings that the Estimator takes."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from quadobs_ros import quaternions
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.measurements import AID_COLUMNS, KINDS, Floats, Measurements, Readings
from quadobs_ros.core.samples import Aid, Heading
from quadobs_ros.inputs.flight import Reference

RATE_HZ = 10.0  # at which a log's own velocity is given
BODY_FRAMES = ("base_link", "base_link_stabilized")  # of an aid that we send, by its `level`
HEADING_SUFFIX = "/heading"  # a bag that we write has the heading below its aid's topic


def aid_table(velocity_m_s: Floats, sigma_m_s: Floats | float = np.nan) -> Floats:
    """Rows of AID_COLUMNS, for velocities in body axes."""
    table = np.full((len(velocity_m_s), len(AID_COLUMNS)), np.nan)
    table[:, :3], table[:, 3], table[:, -1] = velocity_m_s, sigma_m_s, 0.0
    return table


def variances_m2_s2(row: Floats) -> Floats:
    """Along x, y and z, from a row of AID_COLUMNS. ROS says "unknown" with zero."""
    return np.nan_to_num(row[[3, 3, 4]] ** 2)


def aid_variances_m2_s2(aid: Aid) -> list[float]:
    """The same for one sample."""
    return list(variances_m2_s2(np.array(KINDS[Aid].to_row(aid)[1:])))


def heading_wxyz(heading: Heading) -> tuple[float, float, float, float]:
    """Return the heading as a rotation about the world's z axis, or NaN if it is not finite."""
    half_rad = heading.yaw_rad / 2 if math.isfinite(heading.yaw_rad) else math.nan
    return math.cos(half_rad), 0.0, 0.0, math.sin(half_rad)


def aid_from(
    estimate: Reference | None,
    t_s: Floats,
    sigma_m_s: Floats | None = None,
    after_s: float = np.nan,
) -> Readings:
    """A log's own velocity, which has a row for each IMU sample, as has `sigma_m_s`.

    `after_s` is the stamp before the first, where this is a part of a log.
    """
    if estimate is None:
        return Readings()
    samples = np.flatnonzero(
        np.diff(np.floor(t_s * RATE_HZ), prepend=np.floor(after_s * RATE_HZ)) != 0
    )
    body_m_s = quaternions.to_body(
        estimate.orientation_wxyz[samples], estimate.velocity_world_m_s[samples]
    )
    table = aid_table(body_m_s, np.nan if sigma_m_s is None else sigma_m_s[samples])
    known = np.isfinite(body_m_s).all(axis=1)
    return Readings(samples[known].astype(np.int64), t_s[samples[known]], table[known])


def withheld(m: Measurements, *outages_s: tuple[float, float] | None) -> Measurements:
    """Without the aid that arrives from each start to each end, on the IMU's clock."""
    for outage_s in filter(None, outages_s):
        samples_between(m.t_s, *outage_s)
        m = without_aid(m, outage_s)
    return m


def without_aid(m: Measurements, outage_s: tuple[float, float] | None) -> Measurements:
    """The same for a part of a flight, which the outage may miss."""
    if outage_s is None:
        return m
    arrival_s = m.t_s[m.aid.before_sample]
    kept = ~((arrival_s >= outage_s[0]) & (arrival_s < outage_s[1]))
    return replace(m, aid=Readings(m.aid.before_sample[kept], m.aid.t_s[kept], m.aid.values[kept]))


def samples_between(t_s: Floats, start_s: float, end_s: float) -> NDArray[np.bool_]:
    """For times that a user has typed."""
    window = (t_s >= start_s) & (t_s <= end_s)
    if not window.any():
        raise InputError(
            f"no sample lies between {start_s:g} s and {end_s:g} s: give rising times on the "
            f"log's own clock, which runs from {t_s[0]:.1f} s to {t_s[-1]:.1f} s"
        )
    return window
