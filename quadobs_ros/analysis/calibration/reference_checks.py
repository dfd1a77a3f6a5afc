"""Leaves out where a reference's velocity freezes, jumps or runs away, by what the IMU felt."""

from dataclasses import replace

import numpy as np
from scipy.signal import detrend

from quadobs_ros import quaternions
from quadobs_ros.analysis.calibration.stretches import STEP_S, Stretch, where_known
from quadobs_ros.analysis.scoring import rms, runs
from quadobs_ros.core.measurements import Floats

BLOCK_S = 2.5
FROZEN_S = 0.5  # of one and the same velocity
APART_M_S, APART_SHARE = 0.2, 0.7  # RMS; the share is of the IMU's own


def following(stretches: list[Stretch], to_body: Floats) -> list[Stretch]:
    """The parts in which the reference speeds up and slows down as the IMU does."""
    return where_known([_voided(stretch, to_body) for stretch in stretches], "velocity_world_m_s")


def _voided(s: Stretch, to_body: Floats) -> Stretch:
    force_m_s2 = quaternions.to_world(s.orientation_wxyz, s.accel_m_s2 @ to_body.T)
    by_imu_m_s, told_m_s = STEP_S * np.cumsum(force_m_s2[:, :2], axis=0), s.velocity_world_m_s
    block = round(BLOCK_S / STEP_S)
    tried = [slice(start, start + block) for start in range(0, len(s) - block // 2, block // 2)]
    same = runs(np.abs(np.diff(told_m_s, axis=0)).max(axis=1) < 1e-9)
    tried += [rows for rows in same if (rows.stop - rows.start) * STEP_S > FROZEN_S]
    kept_m_s = told_m_s.copy()
    for rows in tried:  # less a straight line, which a bias or a wrong tilt adds
        felt_m_s = detrend(by_imu_m_s[rows], axis=0)
        apart_m_s = rms(detrend(told_m_s[rows, :2], axis=0) - felt_m_s)
        if apart_m_s > max(APART_M_S, APART_SHARE * rms(felt_m_s)):
            kept_m_s[rows] = np.nan
    return replace(s, velocity_world_m_s=kept_m_s)
