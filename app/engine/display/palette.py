"""The colours of the figures, the report and the dashboard."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Literal

Theme = Literal["light", "dark"]

FONT = "Inter, system-ui, -apple-system, 'Segoe UI', sans-serif"


@dataclass(frozen=True)
class Palette:
    """The defaults are the light theme."""

    page: str = "#f5f6f9"
    card: str = "#ffffff"
    line: str = "#e6e8ee"
    edge: str = "#cfd3de"
    wash: str = "#f0f2f6"
    text: str = "#1a1f2e"
    muted: str = "#5f677c"
    accent: str = "#3d58d8"
    band: str = "rgba(61, 88, 216, 0.16)"
    good: str = "#0c7350"
    good_wash: str = "#e0f5ec"
    warning: str = "#8a5700"
    warning_wash: str = "#fdf1d7"
    bad: str = "#c22b3d"
    bad_wash: str = "rgba(220, 50, 70, 0.08)"
    run: str = "rgba(104, 114, 140, 0.5)"
    outline: str = "rgba(255, 255, 255, 0.9)"
    veil: str = "rgba(255, 255, 255, 0.6)"
    clear: str = "rgba(255, 255, 255, 0)"
    region: str = "#e8590c"
    region_wash: str = "rgba(232, 89, 12, 0.11)"
    star: str = "#ffc533"
    best: str = "#3f74d9"
    better: str = "#6fb6e6"
    worse: str = "#bfe5ea"
    worst: str = "#f3f4ec"

    @property
    def css(self) -> str:
        """As custom properties."""
        colours = "".join(f"--{name.replace('_', '-')}: {colour}; " for name, colour in asdict(self).items())
        return f"{colours}--font: {FONT};"


PALETTES: dict[Theme, Palette] = {
    "light": Palette(),
    "dark": Palette(
        page="#0e1118",
        card="#171b25",
        line="#272d3b",
        edge="#3a4256",
        wash="#212734",
        text="#e8ebf3",
        muted="#98a1b7",
        accent="#8ba1ff",
        band="rgba(139, 161, 255, 0.2)",
        good="#5bd6a4",
        good_wash="#143229",
        warning="#f2c261",
        warning_wash="#372c14",
        bad="#ff8794",
        bad_wash="rgba(255, 100, 120, 0.11)",
        run="rgba(152, 161, 183, 0.5)",
        outline="rgba(232, 235, 243, 0.4)",
        veil="rgba(23, 27, 37, 0.6)",
        clear="rgba(23, 27, 37, 0)",
        region="#ff9a52",
        region_wash="rgba(255, 154, 82, 0.13)",
        best="#58c4c9",
        better="#347fb5",
        worse="#2b4680",
        worst="#222842",
    ),
}
