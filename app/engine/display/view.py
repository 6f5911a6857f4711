"""What a reader may choose about a figure."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from app.engine.display.palette import PALETTES, Palette, Theme


class View(BaseModel):
    """Each figure passes over the options that are not its own."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    theme: Theme = "light"
    parameters: list[str] = Field(
        [], max_length=100, description="Which to draw: two for `landscape`, any for `slices` and `parallel`."
    )
    metric: str | None = Field(
        None, description="For `importance`, `sensitivity` and `validation`: this in place of the value."
    )
    where: list[str] = Field(
        [], max_length=20, description="For `parallel`: conditions on the trials, such as `value<40`."
    )
    window: list[FiniteFloat] = Field(
        [], max_length=4, description="For `landscape`: its left, right, bottom and top."
    )
    comparison: int | None = Field(None, ge=1, description="For `comparison`: its id. The latest by default.")
    close_up: bool = Field(False, description="For `landscape`: zoom to the promising region.")
    fit_all: bool = Field(False, description="For `progress`: keep far worse runs on the scale.")

    @property
    def colours(self) -> Palette:
        return PALETTES[self.theme]
