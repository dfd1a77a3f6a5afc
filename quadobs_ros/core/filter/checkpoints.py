"""Copies of the filter from a few seconds ago, for undoing what it learnt from a fault."""

from dataclasses import dataclass

from quadobs_ros.core.filter.imm import Imm, likelier, roll_back
from quadobs_ros.core.filter.state import Filter, copy
from quadobs_ros.core.kernel import kernel


@dataclass(slots=True)
class Checkpoints:
    revision: int  # of the IMM, when they were taken
    age_s: float  # of the newer one, counting only the time without an alarm
    newer: Filter
    older: Filter
    newer_log_odds: float
    older_log_odds: float


@kernel
def keep(c: Checkpoints, imm: Imm, sound_s: float, every_s: float) -> None:
    """Take a new copy after `every_s` of sound flight, or two once the IMM has been revised."""
    c.age_s += sound_s
    if c.revision != imm.revision:
        _take(c, imm)
        _take(c, imm)
    elif c.age_s > every_s:
        _take(c, imm)


@kernel
def restore(c: Checkpoints, imm: Imm) -> None:
    """Go back to the older copy. Its kinematics are out of date, and must be reset."""
    roll_back(imm, c.older, c.older_log_odds)


@kernel
def _take(c: Checkpoints, imm: Imm) -> None:
    copy(c.older, c.newer)
    copy(c.newer, likelier(imm))
    c.older_log_odds, c.newer_log_odds = c.newer_log_odds, imm.log_odds
    c.revision, c.age_s = imm.revision, 0.0
