"""The conditions on the gains: the algebra of docs/paper.md, and what `describe` makes of it."""

import numpy as np
import pytest

from quadobs_ros.core import gains, paper
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.sim.experiment import PAPER_GAINS, TRUE_CONFIG

G = 9.81
PAPER = EstimatorConfig().updated(PAPER_GAINS | TRUE_CONFIG)


def test_the_rate_of_the_weighted_v_is_as_derived():
    sympy = pytest.importorskip("sympy")
    g, c, cu, k1, k2, k3, ku, kv, p, q, r, big_e = sympy.symbols("g c cu k1 k2 k3 ku kv p q r E")
    eu, ev, z1, z2, z3 = sympy.symbols("eu ev z1 z2 z3")
    n1, n2, n3 = z1 + k1 / g * eu, z2 + k2 / g * ev, z3  # η̂ - η
    # The observer less the design model, both being linear but for E.
    d_eu, d_ev = g * n1 - c * eu - (ku + k1) * eu, g * n2 - c * ev - (kv + k2) * ev
    d_z1 = r * n2 - q * n3 - k1 * ku / g * eu - r * k2 / g * ev - k1 / g * d_eu
    d_z2 = p * n3 - r * n1 + r * k1 / g * eu - k2 * kv / g * ev - k2 / g * d_ev
    d_z3 = q * n1 - p * n2 - q * k1 / g * eu + p * k2 / g * ev - k3 * big_e
    rate = cu / g**2 * (k1 * eu * d_eu + k2 * ev * d_ev) + z1 * d_z1 + z2 * d_z2 + z3 * d_z3

    def form(k, k_speed, e, z):
        return k * cu * (c + k_speed) / g**2 * e**2 - k * (cu + c) / g * e * z + k * z**2

    assert sympy.expand(rate + form(k1, ku, eu, z1) + form(k2, kv, ev, z2) + k3 * z3 * big_e) == 0

    # With k_u a margin above its bound, and c_u above c, the determinant has only positive terms.
    left, margin, spare = sympy.symbols("left margin spare")  # k₁′, k_u - c_u·k₁/k₁′, c_u - c
    reduced = form(k1, cu * k1 / left + margin, eu, z1) - (k1 - left) * z1**2
    determinant = sympy.hessian(reduced, (eu, z1)).det() * g**2 / k1
    terms = sympy.Poly(sympy.cancel(determinant.subs(cu, c + spare)), c, spare, left, margin, k1)
    assert min(terms.coeffs()) > 0


def rates_of_v(config, generator, count):
    """V′/V of the observer as implemented, at random states within the proof's assumptions."""
    k = paper.Gains(*(getattr(config, name) for name in paper.Gains._fields))
    top_drag, k_tilt = gains.largest_drag_1_s(config), np.array([k.k1, k.k2])
    alpha = k_tilt * top_drag / G**2
    for _ in range(count):
        eta3, azimuth = generator.uniform(k.epsilon, 1), generator.uniform(0, 2 * np.pi)
        eta = np.append(np.sqrt(1 - eta3**2) * np.array([np.cos(azimuth), np.sin(azimuth)]), eta3)
        uv, rate, c = (
            *generator.normal(0, 3, (1, 2)),
            generator.normal(0, 3, 3),
            generator.uniform(0.01, 1) * top_drag,
        )
        size = 10 ** generator.uniform(-2, 1)
        e, z = size * generator.normal(size=2) / np.sqrt(alpha), size * generator.normal(size=3)
        state = (*(uv + e), *(eta + z - np.append(k_tilt / G * e, 0)))  # g changes sign in FLU
        change = np.array(paper.derivative(state, (*(-c * uv), *rate, c), k))
        d_e = change[:2] - (-G * eta[:2] - c * uv)
        d_z = change[2:] + np.cross(rate, eta) + np.append(k_tilt / G * d_e, 0)
        yield 2 * (alpha @ (e * d_e) + z @ d_z) / (alpha @ e**2 + z @ z)


def test_v_falls_wherever_the_sharper_conditions_hold_and_not_everywhere():
    generator, tried = np.random.default_rng(0), 0
    while tried < 60:
        names = ("k1", "k2", "k3", "ku", "kv")
        config = PAPER.updated(dict(zip(names, 10 ** generator.uniform(-1.5, 1.5, 5), strict=True)))
        least = gains.sharper_least_epsilon(config)
        if 0.001 < least < 0.79:
            tried += 1
            assert max(rates_of_v(config.updated({"epsilon": 1.001 * least}), generator, 100)) < 0
    assert max(rates_of_v(PAPER.updated({"k1": 0.3, "k2": 0.3, "k3": 10}), generator, 500)) > 0


def test_the_least_epsilons_are_where_the_inequalities_turn():
    config = PAPER.updated({"k2": 9.0, "kv": 60.0})
    assert gains.paper_least_epsilon(config) == pytest.approx(0.0913, abs=5e-5)
    assert gains.paper_least_epsilon(config.updated({"kv": 48.2})) == np.inf  # it needs 48.22
    left = 7 - 0.1 / (2 * gains.sharper_least_epsilon(config) ** 2)
    assert 0.5 * 7 / left == pytest.approx(49)


@pytest.mark.parametrize(
    ("changes", "phrases"),
    [
        ({}, ["-6.96, -49.3", "η -0.101", "paper's conditions hold, for tilt up to 84.3°"]),
        (
            {"epsilon": 0.09},
            ["paper's conditions do not hold", "0.0913", "sharper conditions hold"],
        ),
        ({"k1": 0.3, "ku": 6}, ["sharper conditions do not hold", "k3 < 0.0055", "64.8°"]),
        ({"ku": 0.4}, ["they need ku, kv > 0.5"]),
        ({"observer": "extended"}, ["covariance", "observer: paper"]),
    ],
)
def test_the_description_says_what_holds_and_what_would(changes, phrases):
    text = "\n".join(gains.describe(PAPER.updated(changes)))
    assert [phrase for phrase in phrases if phrase not in text] == []
