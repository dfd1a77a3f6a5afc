"""The eight figures of Martin and Sarras' paper, for any flight with truth and rotor speeds."""

from pathlib import Path
from typing import Any

import numpy as np

from quadobs_ros import optional, quaternions
from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.page import OBSERVERS
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.estimate import roll_pitch_rad
from quadobs_ros.core.measurements import Floats
from quadobs_ros.inputs.flight import Flight, Reference
from quadobs_ros.outputs.files import whole_file

TRUE, ESTIMATED, OTHER, GREY = "#1f66b5", "#d6372f", "#1c9163", "#555b63"


def write_paper_figures(
    folder: Path, flight: Flight, track: scoring.Track, config: EstimatorConfig
) -> list[Path]:
    """One PNG for each, numbered as in the paper, in a folder that is made if need be."""
    figures = paper_figures(flight, track, config)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{number}_{name}.png" for number, name in enumerate(figures, start=1)]
    for path, figure in zip(paths, figures.values(), strict=True):
        save(figure, path)
    return paths


def paper_figures(flight: Flight, track: scoring.Track, config: EstimatorConfig) -> dict[str, Any]:
    """Matplotlib figures by name, in the paper's order."""
    m, reference = flight.measurements, flight.reference
    if reference is None or not len(m.rotors) or not len(track.sample):
        raise InputError("the paper's figures need truth, rotor speeds and estimates: simulate")
    t_s = m.t_s[track.sample]
    figures, observer = {}, OBSERVERS[config.observer]
    for name, label, true, estimated in compared_states(reference, track):
        figures[name], (states, error) = new_figure(2, height_ratios=[2, 1])
        states.plot(t_s, true, color=TRUE, linewidth=2, label="true")
        states.plot(t_s, estimated, color=ESTIMATED, linewidth=0.9, label=observer)
        states.set_ylabel(label)
        legend_above(states)
        error.plot(t_s, estimated - true, color=GREY, linewidth=0.9)
        error.set_ylabel("error " + label[label.index("(") :])

    error = {observer: eta_error(reference, track)}
    others = {"eta_error": ("norm of the error in η", t_s, error)} | of_the_vehicle(flight, config)
    return figures | {name: _lines(*drawn) for name, drawn in others.items()}


def eta_error(reference: Reference, track: scoring.Track) -> Floats:
    return np.linalg.norm(track.eta - scoring.true_eta(reference, track.sample), axis=1)


def of_the_vehicle(
    flight: Flight, config: EstimatorConfig
) -> dict[str, tuple[str, Floats, dict[str, Floats]]]:
    """The three figures that show no observer, by name: label, times, and lines by their names."""
    assert flight.reference
    m, speeds = flight.measurements, flight.measurements.rotors.values
    ratio = speeds.mean(axis=1) / (config.hover_rotor_speed or np.median(speeds))
    drag_1_s = config.drag_coefficient * np.array([ratio, np.ones_like(ratio)])
    rotors = {f"rotor {number}": speed for number, speed in enumerate(speeds.T, 1)}
    coriolis = {"true": coriolis_m_s2(m.t_s, flight.reference)}
    return {
        "coriolis": ("Coriolis terms (m/s²)", m.t_s, coriolis),
        "rotor_speeds": ("rotor speed (rad/s)", m.rotors.t_s, rotors),
        "drag": (
            "drag coefficient (1/s)",
            m.rotors.t_s,
            {"c(t)": drag_1_s[0], "at hover": drag_1_s[1]},
        ),
    }


def compared_states(
    reference: Reference, track: scoring.Track
) -> list[tuple[str, str, Floats, Floats]]:
    """Name, axis label, true and estimated values of u, v, roll and pitch."""
    u, v, _ = scoring.true_velocity_m_s(reference, track.sample).T
    true_roll, true_pitch = np.degrees(roll_pitch_rad(scoring.true_eta(reference, track.sample)))
    roll, pitch = np.degrees(roll_pitch_rad(track.eta))
    return [
        ("u", "forward speed u (m/s)", u, track.uv_m_s[:, 0]),
        ("v", "leftward speed v (m/s)", v, track.uv_m_s[:, 1]),
        ("roll", "roll (°)", true_roll, roll),
        ("pitch", "pitch (°)", true_pitch, pitch),
    ]


def coriolis_m_s2(t_s: Floats, reference: Reference) -> Floats:
    """The size of the in-plane part of ω×v, which the paper's design model leaves out."""
    q = reference.orientation_wxyz
    rate = 2 * quaternions.multiply(quaternions.conjugate(q), np.gradient(q, t_s, axis=0))[:, 1:]
    return np.linalg.norm(np.cross(rate, scoring.true_velocity_m_s(reference))[:, :2], axis=1)


def new_figure(
    rows: int = 1, columns: int = 1, size_in: tuple[float, float] = (7.0, 3.8), **grid: Any
) -> tuple[Any, Any]:
    """A figure and its flat array of axes against time. It needs no display and no pyplot."""
    figure = optional.require("matplotlib.figure", "drawing figures").Figure(
        figsize=size_in, dpi=110, constrained_layout=True
    )
    axes = figure.subplots(rows, columns, sharex=True, squeeze=False, gridspec_kw=grid)
    for one in axes.flat:
        one.grid(color="#e3e5e8", linewidth=0.7)
        one.margins(x=0)
        for side in ("top", "right"):
            one.spines[side].set_visible(False)
    for one in axes[-1]:
        one.set_xlabel("time (s)")
    return figure, axes.ravel()


def legend_above(axes: Any) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=4, frameon=False, borderpad=0)


def save(figure: Any, path: Path) -> None:
    with whole_file(path) as draft:
        figure.savefig(draft, format="png", metadata={"Software": None})


def _lines(label: str, t_s: Floats, lines: dict[str, Floats]) -> Any:
    figure, (axes,) = new_figure()
    axes.set_prop_cycle(color=[TRUE, ESTIMATED, OTHER, GREY])
    for name, values in lines.items():
        axes.plot(t_s, values, linewidth=1.2, label=name)
    axes.set_ylabel(label)
    legend_above(axes)
    return figure
