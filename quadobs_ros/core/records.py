"""All that an Estimator holds: what it was set up with, and what changes as it runs."""

from dataclasses import dataclass

from quadobs_ros.core.events import Events
from quadobs_ros.core.filter.aiding import Aiding
from quadobs_ros.core.filter.checkpoints import Checkpoints
from quadobs_ros.core.filter.heading import HeadingFusion
from quadobs_ros.core.filter.imm import Imm
from quadobs_ros.core.filter.noise import Noise
from quadobs_ros.core.filter.output import Output
from quadobs_ros.core.monitor.limits import Limits
from quadobs_ros.core.monitor.monitors import Monitors
from quadobs_ros.core.monitor.status import Status
from quadobs_ros.core.paper_guard import Paper
from quadobs_ros.core.sensors.frontend import Sensors
from quadobs_ros.core.vehicle import Vehicle


@dataclass(frozen=True, slots=True)
class Setup:
    vehicle: Vehicle
    noise: Noise
    limits: Limits
    is_paper: bool
    gains: tuple[float, float, float, float, float, float]  # the fields of paper.Gains


@dataclass(slots=True)
class State:
    sensors: Sensors
    imm: Imm
    checkpoints: Checkpoints
    aiding: Aiding
    heading: HeadingFusion
    output: Output
    monitors: Monitors
    status: Status
    paper: Paper
    events: Events
    resets: int  # of the kinematics, by the drag's monitor
    drag_1_s: float  # c(t), as the filter last used it
    was_at_rest: bool  # the latest window had a zero-rate update
    placed: bool  # the user has set the state before the first sample
    guessed: bool  # η is from a single sample
