"""What a report says in words: its verdict, and each finding with its time and its mark."""

import re
from html import escape

import numpy as np

from quadobs_ros.analysis import scoring
from quadobs_ros.analysis.charts import Mark
from quadobs_ros.analysis.conclusion import Conclusion
from quadobs_ros.analysis.replay import Replay, figures, when
from quadobs_ros.core.health import Finding
from quadobs_ros.core.measurements import Floats

STYLES = ("green", "amber", "red")  # by severity


def verdict(found: Conclusion) -> str:
    next_step = re.sub("`([^`]+)`", r"<code>\1</code>", escape(found.next_step))
    return (
        f'<section class="verdict {STYLES[found.severity]}"><p>{escape(found.verdict)}</p>'
        f"<p><b>Next:</b> {next_step}</p></section>\n"
    )


def in_order(run: Replay) -> list[Finding]:
    return sorted(run.health.findings, key=lambda each: each.times_s or (np.inf,))


def marks(run: Replay, shown_s: Floats) -> list[Mark]:
    """The scored span, and each finding by its number. `shown_s` is the charts' time."""
    found = [
        Mark("", "scored", *shown_s[[r.start, r.stop - 1]]) for r in scoring.runs(run.scored)[:100]
    ]
    for number, each in enumerate(in_order(run), 1):
        if each.times_s:
            apart_s = np.nan_to_num(
                np.abs(run.flight.measurements.t_s - each.times_s[0]), nan=np.inf
            )
            at_s = shown_s[apart_s.argmin()]
            found.append(Mark(str(number), each.severity.name.lower(), at_s, at_s))
    return found


def sections(run: Replay, found: Conclusion) -> str:
    numbered = list(enumerate(in_order(run), 1))
    items = "".join(_item("warning", "", warning, "") for warning in run.flight.warnings)
    items += "".join(_finding(*each) for each in numbered if not found.is_of_crash(each[1]))
    html = f"<ul>{items}</ul>" if items else "<p>Nothing was found to be the matter in flight.</p>"
    if late := "".join(_finding(*x, False) for x in numbered if found.is_of_crash(x[1])):
        html += (
            f"<h3>From the abrupt end at {found.crash_s:.0f} s on</h3><p>A crash causes all of "
            f"these, so they are no sign of a wrong set-up.</p><ul>{late}</ul>"
        )
    counts = ", ".join(f"{name} {count}" for name, count in run.health.counts.items() if count)
    facts = "".join(
        f"<dt>{escape(label)}</dt><dd>{escape(value)}</dd>"
        for label, value in (*figures(run), ("counts", counts.replace("_", " ") or "none"))
    )
    return (
        f"<section><h2>Findings</h2>{html}</section>\n"
        f"<section><h2>Figures</h2><dl>{facts}</dl></section>\n"
    )


def _finding(number: int, each: Finding, has_remedy: bool = True) -> str:
    head = f"{number}. " + (f"{when(each)}, " if each.times_s else "")
    return _item(each.severity.name.lower(), head, each.cause, each.remedy * has_remedy)


def _item(level: str, head: str, cause: str, remedy: str) -> str:
    return (
        f'<li class="{level}"><b>{head}{level}:</b> <span>{escape(cause)}</span>'
        f"<small>{escape(remedy)}</small></li>"
    )
