"""ROS parameters, declared from the project's own definitions and checked by them."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from quadobs_ros.config import ROS_PARAMETERS, Config, load_config, read_config_file
from quadobs_ros.core.errors import InputError
from quadobs_ros.core.health import Finding, Severity
from quadobs_ros.core.parameters import S, Settings
from quadobs_ros.inputs.parameter_file import from_text, read_parameters
from quadobs_ros.inputs.text import listed
from quadobs_ros.nodes.config import Sources


def overrides(node: Node) -> dict[str, Any]:
    """What the command line and its --params-file set. rclpy shows undeclared ones nowhere else."""
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def applied(settings: S, values: Mapping[str, Any]) -> tuple[S, list[str]]:
    """The settings with these values, and a line for each name that is not theirs.

    An impossible value is an InputError. An unknown name is not, as the file may serve other nodes.
    """
    definitions, known, unknown = settings.definitions(), {}, []
    for spelling, value in values.items():
        if definition := definitions.get(spelling.lower()):
            empty_list = value is None and isinstance(definition.default, tuple)  # rcl's `[]`
            known[definition.name] = () if empty_list else from_text(definition, value)
        elif spelling.partition(".")[0] not in ROS_PARAMETERS:
            try:
                settings.updated({spelling: value})
            except InputError as error:
                unknown.append(str(error))
    return settings.updated(known), unknown


def own_config(node: Node, defaults: S, program: str) -> S:
    """For a node whose settings come from ROS alone, and do not change."""
    config, unknown = applied(defaults, overrides(node))
    if unknown:
        names = ", ".join(defaults.definitions())
        node.get_logger().warning(f"{unknown[0].partition(':')[0]}: {program} has {names}")
    declare(node, config)
    return config


def observer_config(node: Node) -> tuple[Sources, Config, list[Finding]]:
    """The defaults, then the preset, then the `config` file, then ROS's own overrides."""
    typed = overrides(node)
    sources = Sources().updated({n: typed.pop(n) for n in Sources.definitions() if n in typed})
    config = load_config(preset=sources.preset)
    unknown: list[str] = []
    if sources.config:
        path = Path(sources.config).expanduser()
        config = config.updated(read_config_file(path, _full_name(node), unknown.append))
    config, unknown_typed = applied(config, typed)
    findings = _unread_files(node, typed)
    if unknown := unknown + unknown_typed:
        cause = f"ignored: {' '.join(f'[{line}]' for line in unknown[:10])}"
        findings.append(Finding("unknown_parameter", Severity.WARNING, cause, "mend or remove it"))
    return sources, config, findings


def declare(node: Node, settings: Settings, changeable: bool = False) -> None:
    """Show the settings as parameters. Their typing is dynamic, so that 7 can stand for 7.0."""
    for name, definition in settings.definitions().items():
        descriptor = ParameterDescriptor(
            description=definition.help,
            additional_constraints=definition.expected(),
            read_only=not (changeable and definition.live),
            dynamic_typing=True,
        )
        value = getattr(settings, name)
        value = list(value) if isinstance(value, tuple) else value
        node.declare_parameter(name, value, descriptor, ignore_override=True)


def on_change(node: Node, change: Callable[[dict[str, Any]], None]) -> None:
    """Hand `ros2 param set` to `change`, which refuses by raising an InputError."""

    def callback(parameters: list[Any]) -> Any:
        try:
            change({parameter.name: parameter.value for parameter in parameters})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(callback)


def _full_name(node: Node) -> str:
    return f"{node.get_namespace().rstrip('/')}/{node.get_name()}"


def _unread_files(node: Node, typed: Mapping[str, Any]) -> list[Finding]:
    """ROS skips, without a word, a --params-file that is keyed by another name or namespace."""
    for option, file in itertools.pairwise(sys.argv):
        if option == "--params-file":
            with contextlib.suppress(InputError, OSError):  # rcl has read it, so it is not at fault
                names = read_parameters(Path(file), _full_name(node))
                if skipped := sorted(names.keys() & Config.definitions().keys() - typed.keys()):
                    cause = f"{file} sets {listed(skipped)}, but not for {_full_name(node)}"
                    return [Finding("unread_file", Severity.WARNING, cause, "key it with /**")]
    return []
