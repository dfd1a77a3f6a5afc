"""What the gains mean: the poles at hover, and how far the proofs of convergence reach.

docs/paper.md derives the conditions.
"""

import math

from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.measurements import GRAVITY_M_S2

TOP_ROTOR_SPEED = 2.0  # as a multiple of hover's, which is a thrust of 4 g


def describe(config: EstimatorConfig) -> list[str]:
    """The lines that `quadobs gains` prints and the node logs."""
    c = config
    pitch, roll, length = hover_poles(c)
    extended = [
        "`extended` takes its gains from its covariance; those here act with observer: paper"
    ]
    return [
        f"observer {c.observer}: k1 {c.k1:g}, k2 {c.k2:g}, k3 {c.k3:g}, ku {c.ku:g}, kv {c.kv:g}, "
        f"epsilon {c.epsilon:g}; drag {c.drag_coefficient:g} 1/s at hover, "
        f"taken as at most {largest_drag_1_s(c):g}",
        *(extended if c.observer == "extended" else []),
        f"poles at hover (1/s): pitch and u {pitch[0]:.3g}, {pitch[1]:.3g}; "
        f"roll and v {roll[0]:.3g}, {roll[1]:.3g}; length of η {length:.3g}",
        _verdict("the paper's conditions", paper_least_epsilon(c), c.epsilon, _paper_needs(c)),
        _verdict("the sharper conditions", sharper_least_epsilon(c), c.epsilon, _sharper_needs(c)),
    ]


def hover_poles(config: EstimatorConfig) -> tuple[tuple[float, float], tuple[float, float], float]:
    """Of the paper's linearised error system (1/s): pitch with u, roll with v, and η₃."""

    def pair(k_tilt: float, k_speed: float) -> tuple[float, float]:
        half_sum = (k_tilt + k_speed + config.drag_coefficient) / 2
        fast = half_sum + math.sqrt(half_sum**2 - k_tilt * k_speed)
        return -k_tilt * k_speed / fast, -fast

    length = -config.k3 / (1 - config.epsilon**2)
    return pair(config.k1, config.ku), pair(config.k2, config.kv), length


def largest_drag_1_s(config: EstimatorConfig) -> float:
    """The proof's c_u."""
    return config.drag_coefficient * (TOP_ROTOR_SPEED if config.hover_rotor_speed else 1.0)


def paper_least_epsilon(config: EstimatorConfig) -> float:
    """The paper's conditions hold for every ε above this; infinite if for none."""
    return max(
        _least_epsilon(config.k3, k_tilt - 1)
        if k_speed > _paper_speed_gain(k_tilt, config)
        else math.inf
        for k_tilt, k_speed in _axes(config)
    )


def sharper_least_epsilon(config: EstimatorConfig) -> float:
    """The same for k₁′ = k₁ - k₃/(2ε²) > 0 and k_u > c_u·k₁/k₁′, and likewise k₂ and k_v."""
    return max(
        _least_epsilon(config.k3, k_tilt * (1 - largest_drag_1_s(config) / k_speed))
        for k_tilt, k_speed in _axes(config)
    )


def _axes(config: EstimatorConfig) -> tuple[tuple[float, float], ...]:
    return (config.k1, config.ku), (config.k2, config.kv)


def _least_epsilon(k3: float, room: float) -> float:
    """Where k₃/(2ε²) comes down to `room`."""
    return math.sqrt(k3 / (2 * room)) if room > 0 else math.inf


def _paper_speed_gain(k_tilt: float, config: EstimatorConfig) -> float:
    return ((k_tilt * largest_drag_1_s(config) / GRAVITY_M_S2) ** 2 + GRAVITY_M_S2**2) / 2


def _paper_needs(config: EstimatorConfig) -> str:
    k_tilt = 1 + config.k3 / (2 * config.epsilon**2)
    k_speed = _paper_speed_gain(max(k_tilt, config.k1, config.k2), config)
    return f"k1, k2 > {k_tilt:.4g} and ku, kv > {k_speed:.4g}"


def _sharper_needs(config: EstimatorConfig) -> str:
    drag = largest_drag_1_s(config)
    room = min(k_tilt * (1 - drag / k_speed) for k_tilt, k_speed in _axes(config))
    return f"k3 < {2 * config.epsilon**2 * room:.3g}" if room > 0 else f"ku, kv > {drag:g}"


def _verdict(conditions: str, least_epsilon: float, epsilon: float, needs: str) -> str:
    def reach(epsilon: float) -> str:
        return f"tilt up to {math.degrees(math.acos(epsilon)):.1f}°"

    if epsilon > least_epsilon:
        return f"{conditions} hold, for {reach(epsilon)} (they need epsilon > {least_epsilon:.3g})"
    if least_epsilon < EstimatorConfig.definitions()["epsilon"].high:
        needs += f", or epsilon > {least_epsilon:.3g} ({reach(least_epsilon)})"
    return f"{conditions} do not hold, so they prove nothing here: they need {needs}"
