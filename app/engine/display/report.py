"""A study as one HTML file, which needs no network and whose words need no script."""

from __future__ import annotations

import base64
import gzip
import hashlib
import json
from datetime import UTC, datetime
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import jinja2

from app.engine.display import assets, tables
from app.engine.display.figures import figure
from app.engine.display.palette import Palette
from app.engine.display.story import Story
from app.engine.display.study import Study
from app.engine.display.view import View

_PICTURES = "front", "metrics", "importance", "sensitivity", "slices", "progress", "landscape", "validation"
_MOST_COMPARISONS = 5

_json = partial(json.dumps, ensure_ascii=False)


def report(study: Study) -> str:
    story, definition = Story(study), study.definition
    views = {"landscape": View(parameters=story.leading[:2]), "slices": View(parameters=story.leading)}
    today = datetime.now(UTC)
    return _template().render(
        title=definition.name or "Shrinkball report",
        description=definition.description,
        date=f"{today.day} {today:%B %Y}",
        version=version("shrinkball"),
        story=story,
        settings=tables.settings(study),
        outcomes=tables.outcomes(study),
        front=tables.front(study) if study.objectives else None,
        comparisons=[
            (
                each,
                tables.comparison(study, each),
                figure(study, "comparison", View(comparison=each.comparison.id)),
            )
            for each in story.comparisons[:_MOST_COMPARISONS]
        ],
        figures={name: figure(study, name, views.get(name, View())) for name in _PICTURES},
        definition=_in_lines(story.definition),
    )


@cache
def _template() -> jinja2.Template:
    plotly, script = assets.plotly(), assets.text("figure.js") + assets.text("report.js")
    allowed = " ".join(
        f"'sha256-{_base64(hashlib.sha256(code).digest())}'" for code in (plotly, script.encode())
    )
    fixed = {
        "plotly": _base64(gzip.compress(plotly, 6, mtime=0)),  # 2 MB and not 5, which suits an e-mail
        "script": script,
        "style": f":root {{ {Palette().css} }}\n{assets.text('report.css')}",
        "policy": f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:",
    }
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(assets.text("report.html"), fixed)


def _in_lines(definition: dict[str, Any]) -> str:
    """JSON with a line for each field and each parameter."""

    def lines(fields: dict[str, Any], indent: str) -> str:
        inner = (
            f"{indent}  {_json(key)}: {lines(value, '  ') if value is definition['space'] else _json(value)}"
            for key, value in fields.items()
        )
        return "{\n" + ",\n".join(inner) + f"\n{indent}}}"

    return lines(definition, "")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
