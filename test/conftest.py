"""Fixtures for every test, and for those of running nodes, whose other equipment is in rig.py."""

import itertools
import sys

import pytest

from quadobs_ros.nodes.processes import private_network

_numbers = itertools.count()


@pytest.fixture(autouse=True)
def seeded_examples(monkeypatch):
    """Hypothesis also draws the constants of whatever is imported, so the order of tests counts."""
    providers = sys.modules.get("hypothesis.internal.conjecture.providers")
    if hasattr(providers, "_get_local_constants"):
        monkeypatch.setattr(providers, "_get_local_constants", providers.Constants)


@pytest.fixture
def network(tmp_path, monkeypatch):
    """Loopback and a private domain. Gives a namespace that no earlier test has used."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    with private_network():
        yield f"/uav{next(_numbers)}"


@pytest.fixture
def rig(network):
    from rig import Rig

    with Rig(network) as rig:
        yield rig
