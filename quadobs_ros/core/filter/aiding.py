"""An outside velocity in both filters, and the witnesses that it is held against.

A witness is a copy of the filter that has gone on without the aid. There is a young one and an
old one. If the aid turns out to have lied, the filters go on from one of them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from quadobs_ros.core.filter import measurements, motion, priors, weather
from quadobs_ros.core.filter.bank import Bank, log_likelihood, mixed
from quadobs_ros.core.filter.correction import Evidence, Fit, apply, correct
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.regime import FLYING, can_learn
from quadobs_ros.core.filter.state import (
    AID_LAG,
    ETA,
    GUST,
    SCALE,
    WIND,
    Filter,
    V,
    copy,
    level_variance,
    level_vector,
    vector,
)
from quadobs_ros.core.filter.trail import Told, Trail, brought_up, remember
from quadobs_ros.core.kernel import kernel
from quadobs_ros.core.measurements import GRAVITY_M_S2
from quadobs_ros.core.sensors.window import Window
from quadobs_ros.core.vectors import ZERO, Vector, add_scaled, dot, horizontal, minus, rotate
from quadobs_ros.core.vehicle import Vehicle

WITNESS_S = 10.0  # after which the young one becomes the old one,
DOUBTING_S = 25.0  # unless they doubt the aid
GREEN_S = 12.0  # one that has seen gusts for this long is twice as sure as it should be


@dataclass(slots=True)
class Witness:
    f: Filter
    age_s: float
    doubt: float  # a factor on its variances
    dragged_m_s: Vector  # what the drag has made of its v, against the IMU's integral alone,
    dragged_eta: Vector  # and of its η


@dataclass(slots=True)
class Aiding:
    trail: Trail
    watched: bool  # the witnesses are running
    young: Witness
    old: Witness


class Miss(NamedTuple):
    """The aid less a filter's velocity, along the level axes."""

    error_m_s: Vector
    variance_m2_s2: float
    inertial_m_s: Vector  # the same, had the filter not heard the drag


class Testimony(NamedTuple):
    told: Told
    anchored: bool  # an aid has told the wind, so that the misses mean something
    gain_m_s: Vector  # of our velocity in this window, by the IMU,
    gain_sigma_m_s2: float  # and how far a wrong tilt may put that off
    own: Miss
    young: Miss
    old: Miss


@kernel
def compare(
    a: Aiding, bank: Bank, vehicle: Vehicle, noise: Noise, window: Window, e: Evidence, doubts: bool
) -> Testimony:
    """Follow a window that the filters have just taken, and hold its aid against them."""
    remember(a.trail, e.stride, window.force_m_s2)
    if not a.watched or e.frees:
        _appoint(a.young, bank)
        _appoint(a.old, bank)
    else:
        _follow(a.young, bank, vehicle, noise, e)
        _follow(a.old, bank, vehicle, noise, e)
    if a.young.age_s > (DOUBTING_S if doubts else WITNESS_S):
        _succeed(a.old, a.young)
        _appoint(a.young, bank)

    told = brought_up(a.trail, vehicle, e.stride.last, mixed(bank), window.aid)
    fall_m_s = GRAVITY_M_S2 * window.span_s
    return Testimony(
        told,
        bank.progress.aided,
        horizontal(add_scaled(e.stride.kick_m_s, vector(a.old.f.x, ETA), -fall_m_s)),
        GRAVITY_M_S2 * math.sqrt(min(a.old.doubt, 3.0) * level_variance(a.old.f, ETA, ETA)),
        _miss(_likelier(bank), told, noise),
        _testify(a.young, told, noise),
        _testify(a.old, told, noise),
    )


@kernel
def adopt(a: Aiding, bank: Bank, noise: Noise, error_m_s: Vector) -> None:
    """Before an aid is first used, or used again: what it differs by is put down to the wind."""
    p = bank.progress
    for f in (bank.good, bank.poor):
        priors.free_wind(f, noise, dot(error_m_s, error_m_s), not p.aided)
    p.aided = p.knows_ground = a.watched = True
    _appoint(a.young, bank)
    _appoint(a.old, bank)


@kernel
def use(bank: Bank, vehicle: Vehicle, noise: Noise, told: Told) -> None:
    p = bank.progress
    if can_learn(p) and not p.taught:
        p.taught = True
        for f in (bank.good, bank.poor):
            priors.free_drag_further(f, vehicle, noise)
    good, poor = _miss(bank.good, told, noise), _miss(bank.poor, told, noise)
    bank.log_odds += log_likelihood(poor.error_m_s, poor.variance_m2_s2, noise)
    bank.log_odds -= log_likelihood(good.error_m_s, good.variance_m2_s2, noise)
    for f in (bank.good, bank.poor):
        measurements.aid(bank.rows, f, noise, told)
        apply(f, bank.rows, vehicle, True)


@kernel
def watch_wind(bank: Bank, e: Evidence, fit: Fit) -> None:
    """While the velocity over the ground is known, the drag is an anemometer."""
    if e.regime == FLYING:
        x = mixed(bank)
        unexplained_m_s2 = add_scaled(
            level_vector(x, GUST), rotate(e.stride.mean, fit.drag_error_m_s2), 1.0
        )
        force_m_s2 = add_scaled(
            horizontal(unexplained_m_s2), level_vector(x, WIND), e.c_1_s / float(x[SCALE])
        )
        weather.watch_gusts(bank.weather, force_m_s2, e.stride.span_s)


@kernel
def retract(a: Aiding, bank: Bank, lied_s: float) -> None:
    """Forget what the aid has taught in at least this time, as far as the witnesses reach."""
    witness = a.young if a.young.age_s > lied_s else a.old
    copy(bank.good, witness.f)
    copy(bank.poor, witness.f)
    a.watched = False


@kernel
def disown(bank: Bank, noise: Noise) -> None:
    """For an aid that has been wrong from the start: the wind is as unknown as it was before."""
    for f in (bank.good, bank.poor):
        priors.free_wind(f, noise, 0.0, True)
    bank.progress.aided = False


@kernel
def _likelier(bank: Bank) -> Filter:
    return bank.poor if bank.log_odds > 0.0 else bank.good


@kernel
def _appoint(w: Witness, bank: Bank) -> None:
    copy(w.f, _likelier(bank))
    w.doubt = 1.0 + GREEN_S / (2.0 + bank.weather.gusts.watched_s)
    w.age_s, w.dragged_m_s, w.dragged_eta = 0.0, ZERO, ZERO


@kernel
def _succeed(old: Witness, young: Witness) -> None:
    copy(old.f, young.f)
    old.doubt = young.doubt
    old.age_s, old.dragged_m_s, old.dragged_eta = young.age_s, young.dragged_m_s, young.dragged_eta


@kernel
def _follow(w: Witness, bank: Bank, vehicle: Vehicle, noise: Noise, e: Evidence) -> None:
    r, span_s = e.variances, e.stride.span_s
    turn_rad2 = r.poor_turn_rad2 if bank.log_odds > 0.0 else r.turn_rad2
    motion.predict(w.f, e.stride, e.F, turn_rad2, e.walk)
    v_m_s, eta = vector(w.f.x, V), vector(w.f.x, ETA)
    correct(w.f, bank.rows, vehicle, noise, e)
    fallen_m_s = add_scaled(w.dragged_m_s, w.dragged_eta, -GRAVITY_M_S2 * span_s)
    w.dragged_m_s = add_scaled(fallen_m_s, minus(vector(w.f.x, V), v_m_s), 1.0)
    w.dragged_eta = add_scaled(w.dragged_eta, minus(vector(w.f.x, ETA), eta), 1.0)
    w.age_s += span_s


@kernel
def _testify(w: Witness, told: Told, noise: Noise) -> Miss:
    error_m_s, variance_m2_s2, _ = _miss(w.f, told, noise)
    return Miss(
        error_m_s, w.doubt * variance_m2_s2, add_scaled(error_m_s, horizontal(w.dragged_m_s), 1.0)
    )


@kernel
def _miss(f: Filter, told: Told, noise: Noise) -> Miss:
    error_m_s, change_m_s2 = (
        horizontal(measurements.aid_error_m_s(f, told)),
        horizontal(told.change_m_s2),
    )
    by_tilt_m_s = GRAVITY_M_S2 * abs(told.age_s) * math.sqrt(level_variance(f, ETA, ETA))
    variance_m2_s2 = (
        measurements.aid_variance_m2_s2(noise, told)
        + level_variance(f, V, V)
        + by_tilt_m_s * by_tilt_m_s
        + 0.5 * dot(change_m_s2, change_m_s2) * float(f.P[AID_LAG, AID_LAG])
    )
    return Miss(error_m_s, variance_m2_s2, error_m_s)
