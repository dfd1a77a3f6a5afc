"""The parts of an HTML page that runs no script and loads nothing. Each escapes its text."""

import math
from collections.abc import Iterable
from html import escape
from pathlib import Path

from quadobs_ros.analysis.report_style import STYLE
from quadobs_ros.inputs.flight import Reference
from quadobs_ros.outputs.files import whole_file

OBSERVERS = {"extended": "extended observer", "paper": "the paper's observer"}


def reference_name(reference: Reference | None) -> str:
    return "truth" if reference and reference.is_truth else "reference"


def write_page(
    path: Path, title: str, lead: str, parts: Iterable[str], inputs: Iterable[Path | None] = ()
) -> None:
    html = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>{escape(title)}</title><style>{STYLE}</style></head>\n"
        f"<body><h1>{escape(title)}</h1><p>{escape(lead)}</p>\n{''.join(parts)}</body></html>\n"
    )
    with whole_file(path, inputs) as draft:
        draft.write_text(html, encoding="utf-8", errors="replace")


def section(title: str, note: str, charts: Iterable[str]) -> str:
    return (
        f"<section><h2>{escape(title)}</h2><p>{escape(note)}</p>"
        f'<div class="pairs">{"".join(charts)}</div></section>\n'
    )


def tiles(figures: Iterable[tuple[float, str, str]]) -> str:
    """Of each value, layout and label. An unknown value is left out."""
    cells = "".join(
        f'<div class="tile"><b>{layout.format(value)}</b>{escape(label)}</div>'
        for value, layout, label in figures
        if math.isfinite(value)
    )
    return f'<div class="tiles">{cells}</div>'
