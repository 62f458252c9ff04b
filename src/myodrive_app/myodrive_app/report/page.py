"""Gathers what the report shows, and fills its template."""

import base64
import datetime
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
from rich.table import Table

from myodrive.analysis import Result
from myodrive.analysis.trial import RecordedTrial
from myodrive.errors import MyodriveError
from myodrive.protocols.timeline import spans
from myodrive.records import ProtocolMark, Readings
from myodrive.safety.advice import advice
from myodrive_app.analyses.registry import KINDS, kinds_for, view_of
from myodrive_app.recordings.statistics import TALLIED, Tally
from myodrive_app.report import course
from myodrive_app.terminal.results import draw
from myodrive_app.terminal.summary import remarks
from myodrive_ros.bags import Bag

_DAY_NS = 86400 * 10**9


def render(bag: Bag) -> str:
    setup, tally = bag.setup, Tally()
    signals, began_ns = course.Course(setup), None
    for time_ns, record in bag.timed_records(*TALLIED, Readings):
        began_ns = time_ns if began_ns is None else began_ns
        tally.add(record)
        signals.add(record, tally.duration_s)
    overview = {"course": signals, "events": tally.events, "duration_s": tally.duration_s}
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return pages.get_template("report.html").render(
        bag=bag,
        bag_name=bag.path.resolve().name,
        setup=setup,
        began=_date(began_ns),
        tally=tally,
        advice=advice,
        remarks=list(remarks(setup, tally, bag.trial.trial_id)),
        spans=spans(bag.records(ProtocolMark), tally.duration_s),
        overview=_image(overview, course),
        analyses=list(_analyses(RecordedTrial(setup, bag.records))),
        settings=_settings(setup.model_dump(mode="json", exclude_none=True)),
    )


def _date(time_ns: int | None) -> str | None:
    """None for `simulate`, whose bags begin at zero."""
    if time_ns is None or time_ns < 2 * _DAY_NS:
        return None
    return datetime.datetime.fromtimestamp(time_ns / 1e9).astimezone().strftime("%Y-%m-%d %H:%M %Z")


def _analyses(trial: RecordedTrial) -> Iterator[dict[str, Any]]:
    for name in kinds_for(trial.setup):
        kind, view = KINDS[name], view_of(name)
        try:
            result = kind.analyse(trial)
        except MyodriveError as error:
            yield {"title": kind.title, "parts": [f"Not analysed: {error}."], "image": None}
            continue
        parts = [
            _cells(part) if isinstance(part, Table) else part for part in view.describe(result)
        ]
        yield {"title": kind.title, "parts": [p for p in parts if p], "image": _image(result, view)}


def _cells(table: Table) -> list[tuple[Any, ...]]:
    """Its headings, and then its rows."""
    return list(zip(*([column.header, *column.cells] for column in table.columns), strict=True))


def _image(result: Result, view: Any) -> str:
    draw(result, view, image := io.BytesIO(), "png", dpi=160)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _settings(tree: dict[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Each section's keys and values, as a setup file would name them."""
    muscles = tree["profile"].pop("muscles")
    tree |= {f"profile.muscles.{name}": muscles[name] for name in tree["muscles"]}
    if tree["daq"]["driver"] != "simulated":
        del tree["simulation"]
    top = {key: value for key, value in tree.items() if not isinstance(value, dict)}
    sections = {"trial": top} | {k: v for k, v in tree.items() if isinstance(v, dict)}
    return {name: rows for name, keys in sections.items() if (rows := list(_flat(keys)))}


def _flat(tree: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value not in ([], "") and key != "blocks":  # the steps have their own table
            text = f"{value:g}" if isinstance(value, float) else json.dumps(value)
            yield prefix + key, value if isinstance(value, str) else text
