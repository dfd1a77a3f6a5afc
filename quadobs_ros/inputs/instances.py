"""One IMU's samples from a log that has several, and a word on what is left without one."""

import numpy as np
from numpy.typing import NDArray

from quadobs_ros.core.measurements import Floats

SILENCE_S = 0.5  # of one IMU, in which the next stands in
MOST_INSTANCES = 8
NOTABLE_S = 3.0


def one_imu(t_s: Floats, instance: Floats, warnings: list[str]) -> NDArray[np.bool_]:
    """The rows of the first IMU, and of each further one where those before it are silent."""
    instance = np.nan_to_num(instance)
    first, *others = np.unique(instance)[:MOST_INSTANCES]
    kept = instance == first
    for number in others:
        rows, its = np.flatnonzero(kept), np.flatnonzero(instance == number)
        place, around_s = np.searchsorted(rows, its), np.r_[-np.inf, t_s[rows], np.inf]
        before_s, after_s = around_s[place], around_s[place + 1]
        its = its[(after_s - before_s > SILENCE_S) & (before_s < t_s[its]) & (t_s[its] < after_s)]
        if len(its) > 1 and t_s[its[-1]] - t_s[its[0]] > SILENCE_S / 2:
            kept[its] = True
            warnings.append(
                f"IMU {first:g} falls silent at {t_s[its[0]]:.1f} s, and IMU {number:g} stands in "
                f"for {len(its)} samples"
            )
    return kept


def warn_of_early_end(imu_t_s: Floats, last_s: float, warnings: list[str]) -> None:
    """`last_s` is where the log's other messages end."""
    if len(imu_t_s) and NOTABLE_S < last_s - imu_t_s[-1] < 1e5:
        warnings.append(
            f"the IMU's samples end at {imu_t_s[-1]:.1f} s, but the log goes on to {last_s:.1f} s"
        )
