"""List the parameters, with default, range and meaning."""

import argparse
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from quadobs_ros.config import NodeConfig
from quadobs_ros.core.config import EstimatorConfig
from quadobs_ros.core.parameters import Parameter
from quadobs_ros.inputs.config import InputConfig

_ESTIMATOR, _INPUTS = EstimatorConfig.definitions(), InputConfig.definitions()
GROUPS: dict[str, list[Parameter]] = {
    "Estimator": [each for name, each in _ESTIMATOR.items() if name not in _INPUTS],
    "Inputs": list(_INPUTS.values()),
    "Node": list(NodeConfig.definitions().values()),
}

PAGE_HEAD = """\
# Parameters

The node and the commands share these, and read the same [config file](logs.md#config-files). What
is typed, as `NAME:=VALUE` or `--set NAME=VALUE`, beats that file, which beats the preset. An
impossible value is refused. The commands refuse an unknown name too; the node warns and goes on. A
*live* parameter can change while the node runs.

`quadobs parameters --markdown` prints this page."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--markdown", action="store_true", help="as the manual's page")


def run(args: argparse.Namespace) -> int:
    print("\n".join(_markdown() if args.markdown else _plain()))
    return 0


def _plain() -> Iterator[str]:
    width = min(shutil.get_terminal_size().columns, 100)
    for title, group in GROUPS.items():
        yield title
        for each in group:
            yield f"  {each.name} = {_literal(each.default)}"
            text = f"{each.help}. Give {each.expected()}{'' if each.live else ', at the start'}."
            yield textwrap.indent(textwrap.fill(text, max(width - 6, 20)), " " * 6)


def _markdown() -> Iterator[str]:
    yield PAGE_HEAD
    for title, group in GROUPS.items():
        yield f"\n## {title}\n\n| Name | Default | Values | Live | Meaning |\n|---|---|---|---|---|"
        yield from map(_row, group)


def _row(each: Parameter) -> str:
    default, live = _literal(each.default), "yes" if each.live else "no"
    cells = f"`{each.name}`", f"`{default}`", each.expected(), live, each.help
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _literal(value: Any) -> str:
    """As a parameter file spells it."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value) or '""'
