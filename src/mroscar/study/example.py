"""The section that has the workflow write an example's input files."""

from typing import Literal

from pydantic import Field

from mroscar.study.base import Section, Text


class Example(Section):
    """Input files that the workflow writes itself."""

    name: Literal["greenlight", "nsw"]
    """Which example."""
    folder: Text
    """Where its files go."""
    trial_scale: float = Field(1, gt=0, le=100)
    """Multiplies the size of the synthetic trial."""
    scale: float = Field(1, gt=0, le=100)
    """Multiplies the size of the synthetic EHR."""
    seed: int = Field(0, ge=0)
    """Fixes the synthetic data."""
