"""Find out from a log whether the gyro has the wrong axes or the wrong unit.

Both faults are constant, and to a running filter they look like gusts or a poor gyro. So the
Estimator is run over one lively stretch of flight under each hypothesis, and the hypotheses are
ranked by how well it then predicts the drag. It runs with its usual constants: with ones that
trust the gyro more, a sound gyro with a large bias can lose to a wrong hypothesis.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from quadobs_ros.analysis import scoring
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.estimator import Estimator
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.measurements import GRAVITY_M_S2, Floats, Indices, Measurements, Readings
from quadobs_ros.core.vehicle import mounting_matrix
from quadobs_ros.inputs.flight import Flight

CODES = ("gyro_axes", "gyro_unit")

STEP_S = 0.02  # the IMU is averaged over this before the Estimator gets it
BLOCK_S = 0.25  # and over this to choose the stretch
MAX_GAP_S = 0.15
MAX_READING = 1e4  # no sensor gives more, in m/s² or in deg/s
MIN_STRETCH_S, MAX_STRETCH_S = 5.0, 15.0
MAX_OPEN_LOOP_S = 60.0  # that check is cheap, so it also gets the flight around the stretch
MIN_THRUST_M_S2 = 0.3 * GRAVITY_M_S2
LAG_BLOCKS = 4  # changes over so many blocks are compared, which leaves out vibration and drift
HELD_SHARE = 0.5  # if the rotation explains this much of it, the vehicle is not flying
SETTLING_S = 2.0  # the filter starts in mid-air, so its first innovations do not count
ROWS_AT_ONCE = 25  # a run that cannot win any more is given up after at most so many rows
MIN_ANSWERED = 0.5  # the share of the rows; the Estimator drops those with an impossible rate
# A hypothesis beats another if the other's misfit is this many times its own.
MARGIN = 1.25
MARGIN_TO_ACCUSE = 1.5  # over the gyro as given, since a wrong hypothesis may win by chance
# In open loop a short flight fits by chance more easily: the margin is 1.07 at 60 s and 3.8 at 6 s.
CHANCE_S, SPENT_S = 4.0, 3.0  # the differences and the fitted terms use up the second
DEGREES_RAD_S = 2.0  # a gyro that usually tilts faster than this may be in deg/s

AS_GIVEN = np.eye(3)
IN_DEGREES = math.radians(1.0) * AS_GIVEN
NO_TILTING = np.diag([0.0, 0.0, 1.0])
FRD = np.diag([1.0, -1.0, -1.0])  # takes FLU axes to FRD axes, and back
# Each matrix takes the gyro's readings to the accelerometer's axes. The first changes nothing.
AXES = [
    np.diag(signs) @ AS_GIVEN[order]
    for order in ([0, 1, 2], [1, 0, 2])
    for signs in itertools.product((1.0, -1.0), repeat=3)
]


class Diagnosis(NamedTuple):
    finding: Finding | None = None  # the fault, if the flight shows one
    changes: tuple[Floats, ...] = ()  # the matrices that mend the readings about equally well


def diagnose(flight: Flight, config: EstimatorConfig) -> Diagnosis:
    """Judge a flight that is in memory. `config` must have the IMU's mounting, at least roughly."""
    stretch = LiveliestStretch(config)
    stretch.add(flight)
    return stretch.diagnosis()


class LiveliestStretch:
    """Keeps the stretch of unbroken flight that tilts the most, of a log that comes in parts.

    The choice needs no estimate, so a wrong gyro cannot hide the flight from it.
    """

    def __init__(self, config: EstimatorConfig) -> None:
        self.config = config
        self.rows = np.empty((0, 7))  # the stamp, the specific force and the angular rate
        self._to_body = np.reshape(mounting_matrix(config.imu_mounting), (3, 3))
        self._blocks = np.empty((0, 7))  # the same for the flight around it, more coarsely
        self._liveliness = 0.0
        self._tail = np.empty((0, 7))  # a stretch may begin in the part before
        self._is_winged = False

    def add(self, part: Flight) -> None:
        with np.errstate(all="ignore"):  # a faulty log has infinities
            rows = np.concatenate([self._tail, _averaged(self._in_flight(part), STEP_S)[0]])
            self._tail = rows[-round(MAX_OPEN_LOOP_S / STEP_S) :].copy()
            if len(rows):
                self._choose(rows)

    def diagnosis(self) -> Diagnosis:
        """It is empty both for a sound gyro and for a flight that cannot tell."""
        if not len(self.rows):
            return Diagnosis()
        rows, config = self.rows, self.config.updated({"observer": "extended"})
        blocks, to_body = self._blocks, self._to_body
        given, *shares = (_unexplained(blocks, to_body, change) for change in AXES)
        margin = math.exp(CHANCE_S / (BLOCK_S * len(blocks) - SPENT_S))
        others = [x for x, share in zip(AXES[1:], shares, strict=True) if margin * share < given]
        if np.median(np.hypot(rows[:, 4], rows[:, 5])) > DEGREES_RAD_S:
            others = [IN_DEGREES, *others]
        if not others:  # which spares a sound log any run of the filter
            return Diagnosis()
        given_m_s2 = _misfit_m_s2(rows, config, AS_GIVEN)
        best, best_m_s2 = None, given_m_s2 / MARGIN_TO_ACCUSE
        for change in others:
            if (misfit_m_s2 := _misfit_m_s2(rows, config, change, best_m_s2)) < best_m_s2:
                best, best_m_s2 = change, misfit_m_s2

        def is_close(change: Floats) -> bool:
            return _misfit_m_s2(rows, config, change, MARGIN * best_m_s2) < MARGIN * best_m_s2

        # If the drag is predicted as well without the gyro, the winner has only done less harm.
        if best is None or is_close(NO_TILTING):
            return Diagnosis()
        if best is IN_DEGREES:
            cause = "the gyro seems to be in deg/s, since the drag follows it only in that unit"
            finding = Finding("gyro_unit", Severity.ERROR, cause, "set gyro_unit to deg/s")
            return Diagnosis(finding, (best,))
        changes = [change for change in AXES[1:] if change is best or is_close(change)]
        changes.sort(key=lambda change: np.linalg.det(change) < 0)  # right-handed ones first
        return Diagnosis(_axes_finding(changes, given_m_s2 / best_m_s2), tuple(changes))

    def _in_flight(self, part: Flight) -> Floats:
        m = part.measurements
        rows = np.column_stack([m.t_s, m.accel_m_s2, m.gyro_rad_s])
        if not len(m):
            return rows
        winged = np.append(self._is_winged, m.winged.values[:, 0] > 0.5)
        self._is_winged = bool(winged[-1])
        kept = ~scoring.held(np.append(0, m.winged.before_sample), winged, len(m))
        if (flying := scoring.flying(part)) is not None:
            kept &= flying
        return rows[kept & (np.abs(rows[:, 1:]) < MAX_READING).all(axis=1) & np.isfinite(m.t_s)]

    def _choose(self, rows: Floats) -> None:
        blocks, starts = _averaged(rows, BLOCK_S)
        x, y, z = self._to_body @ blocks[:, 1:4].T
        tilting_rad_s = np.hypot(*(self._to_body @ blocks[:, 4:].T)[:2])
        steps_s = np.diff(rows[:, 0], prepend=rows[0, 0] - STEP_S)
        sound = np.logical_and.reduceat((steps_s > 0) & (steps_s < MAX_GAP_S), starts)
        sound &= (z > MIN_THRUST_M_S2) & (np.hypot(x, y) < z)
        edges = np.append(starts, len(rows))
        for run in scoring.runs(sound):
            count = min(run.stop - run.start, round(MAX_STRETCH_S / BLOCK_S))
            if count * BLOCK_S < MIN_STRETCH_S:
                continue
            # With the root, steady manoeuvring outweighs one violent moment such as a crash.
            sums = sliding_window_view(np.sqrt(tilting_rad_s[run]), count).sum(axis=1)
            sums[_is_held(blocks[run], count)] = 0.0
            most, best = round(MAX_OPEN_LOOP_S / BLOCK_S), int(sums.argmax())
            around = blocks[run][: max(best + (count + most) // 2, most)][-most:]
            # A later part may show more of the flight around the same stretch.
            if sums[best] and (sums[best], len(around)) > (self._liveliness, len(self._blocks)):
                first, self._liveliness, self._blocks = run.start + best, sums[best], around.copy()
                self.rows = rows[edges[first] : edges[first + count]].copy()


def _is_held(blocks: Floats, count: int) -> scoring.Mask:
    """For each `count` blocks in a row, whether the specific force just turns as gravity does.

    It does so in a hand or on the ground, where the drag model would favour the wrong axes.
    """
    force_m_s2, rate_rad_s = blocks[:, 1:4], blocks[:, 4:]
    turning_m_s3 = np.cross(force_m_s2, rate_rad_s @ np.transpose(AXES, (0, 2, 1)))
    turned_m_s2 = BLOCK_S * (np.cumsum(turning_m_s3, axis=1) - turning_m_s3 / 2)

    def squared_changes(x_m_s2: Floats) -> Floats:
        squares = np.sum((x_m_s2[..., LAG_BLOCKS:, :] - x_m_s2[..., :-LAG_BLOCKS, :]) ** 2, -1)
        return sliding_window_view(squares, count - LAG_BLOCKS, axis=-1).sum(axis=-1)

    unexplained = squared_changes(force_m_s2 - turned_m_s2).min(axis=0)
    return unexplained < (1 - HELD_SHARE) * squared_changes(force_m_s2)


def _unexplained(blocks: Floats, to_body: Floats, change: Floats) -> float:
    """The share of the drag's RMS variation that the changed gyro does not explain in open loop.

    In smooth gusts the filter can favour the wrong axes, because its corrections make up for
    them. So a hypothesis must also win here, where the drag is compared with the velocity that
    the IMU integrates to. Pairs are complex numbers x + jy, in axes that do not yaw.
    """

    def integral(x: np.ndarray) -> np.ndarray:
        return BLOCK_S * (np.cumsum(x) - x / 2)

    (x, y, _), (p, q, r) = to_body @ blocks[:, 1:4].T, to_body @ change @ blocks[:, 4:].T
    yawed = np.exp(1j * integral(r))
    drag_m_s2 = (x + 1j * y) * yawed
    backwards_m_s = integral(GRAVITY_M_S2 * integral((1j * p - q) * yawed) - drag_m_s2)
    # The last three take up a gyro bias, an intercept and a steady drift. Differencing twice
    # removes the wind, and the tilt and velocity at the start.
    drift = (np.arange(len(blocks)) / LAG_BLOCKS) ** 2 / 2
    columns = np.column_stack([drag_m_s2, backwards_m_s, integral(integral(yawed)), yawed, drift])
    for _ in range(2):
        columns = columns[LAG_BLOCKS:] - columns[:-LAG_BLOCKS]
    pair, unknown = columns[:, :2], columns[:, 2:]
    drag, speed = (pair - unknown @ np.linalg.lstsq(unknown, pair, rcond=1e-3)[0]).T
    scale = np.linalg.norm(drag) * np.linalg.norm(speed)
    correlation = np.vdot(drag, speed).real / scale if scale else 0.0
    return math.sqrt(1.0 - min(max(correlation, 0.0), 1.0) ** 2)


def _misfit_m_s2(
    rows: Floats, config: EstimatorConfig, change: Floats, limit_m_s2: float = math.inf
) -> float:
    """The RMS innovation with the gyro so changed, or infinity once it must exceed the limit."""
    t_s = rows[:, 0]
    in_air = Readings(np.zeros(1, np.int64), t_s[:1], np.zeros((1, 1)))
    m = Measurements(t_s, rows[:, 1:4], rows[:, 4:] @ change.T, landed=in_air)
    estimator, settled_s = Estimator(config), t_s[0] + SETTLING_S
    most, count, sum_m2_s4 = int(np.sum(t_s > settled_s)), 0, 0.0
    for start in range(0, len(m), ROWS_AT_ONCE):
        estimates = estimator.run(m.between(start, start + ROWS_AT_ONCE), compiled=False)
        innovations_m_s2 = estimates.column("innovation_x_m_s2", 2)[estimates.t_s > settled_s]
        count += len(innovations_m_s2)
        sum_m2_s4 += float(np.sum(innovations_m_s2**2))
        if sum_m2_s4 > most * limit_m_s2**2:
            return math.inf
    return math.sqrt(sum_m2_s4 / count) if count > MIN_ANSWERED * most else math.inf


def _axes_finding(changes: list[Floats], ratio: float) -> Finding:
    in_flu = " or ".join(map(_spelled, changes))
    in_frd = " or ".join(_spelled(FRD @ change @ FRD) for change in changes)
    cause = (
        f"the gyro's axes are not the accelerometer's: the drag is predicted {ratio:.1f} times "
        f"better with the gyro's (x, y, z) replaced by {in_flu}"
    )
    if in_frd != in_flu:
        cause += f" in FLU axes, which is {in_frd} in FRD axes"
    remedy = "make that change in the IMU's driver or in the log, since no parameter does it"
    if len(changes) > 1:
        remedy += ", and fly dashes and turns in all directions to tell which one is right"
    return Finding("gyro_axes", Severity.ERROR, cause, remedy)


def _spelled(change: Floats) -> str:
    names = ("-" * int(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in change)
    return f"({', '.join(names)})"


def _averaged(rows: Floats, step_s: float) -> tuple[Floats, Indices]:
    """The mean of the rows in each step of time, and the first row of each."""
    starts = np.flatnonzero(np.diff(np.floor(rows[:, 0] / step_s), prepend=np.nan) != 0)
    if not len(starts):
        return rows, starts
    return np.add.reduceat(rows, starts) / np.diff(starts, append=len(rows))[:, None], starts
