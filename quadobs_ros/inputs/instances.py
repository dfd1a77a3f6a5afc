"""One IMU's samples from a log that has several, and a word on what is left without one."""

import numpy as np
from numpy.typing import NDArray

from quadobs_ros.core.measurements import Floats, Indices

SILENCE_S = 0.5  # of one IMU, in which the next stands in
MOST_INSTANCES = 8
NOTABLE_S = 3.0


class ImuChoice:
    """The first IMU, and each further one where those before it are silent."""

    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._last_s: dict[float, float] = {}  # the latest stamp that was kept of each

    def kept(self, t_s: Floats, instance: Floats) -> NDArray[np.bool_]:
        """Of the rows that follow those of the call before."""
        instance, kept, last_s = np.nan_to_num(instance), np.zeros(len(t_s), bool), -np.inf
        first, *others = sorted({*np.unique(instance).tolist(), *self._last_s})[:MOST_INSTANCES]
        for number in (first, *others):
            rows, its = np.flatnonzero(kept), np.flatnonzero(instance == number)
            if number != first:
                its = _in_silences(t_s, rows, its, last_s)
                if len(its) and self._last_s.get(number, -np.inf) == -np.inf:
                    self._warnings.append(
                        f"IMU {first:g} falls silent at {t_s[its[0]]:.1f} s, and IMU {number:g} "
                        "stands in whenever it is"
                    )
            kept[its] = True
            last_s = max(last_s, self._last_s.setdefault(number, -np.inf))
            self._last_s[number] = t_s[its[-1]] if len(its) else self._last_s[number]
        return kept


def _in_silences(t_s: Floats, rows: Indices, its: Indices, last_s: float) -> Indices:
    place, around_s = np.searchsorted(rows, its), np.r_[last_s, t_s[rows], np.inf]
    before_s, after_s = around_s[place], around_s[place + 1]
    its = its[(after_s - before_s > SILENCE_S) & (before_s < t_s[its]) & (t_s[its] < after_s)]
    return its if len(its) > 1 and t_s[its[-1]] - t_s[its[0]] > SILENCE_S / 2 else its[:0]


def warn_of_early_end(imu_t_s: Floats, last_s: float, warnings: list[str]) -> None:
    """`last_s` is where the log's other messages end."""
    if len(imu_t_s) and NOTABLE_S < last_s - imu_t_s[-1] < 1e5:
        warnings.append(
            f"the IMU's samples end at {imu_t_s[-1]:.1f} s, but the log goes on to {last_s:.1f} s"
        )
