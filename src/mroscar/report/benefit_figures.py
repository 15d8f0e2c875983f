"""Figures of who benefits: the effect against the leading covariates, and against baseline risk."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mroscar.report import style
from mroscar.report.wording import Names, p_equals, quartile_label

Tables = Mapping[str, pd.DataFrame]
_MOST_GROUPS, _MOST_LEVEL_LABELS = 12, 6


def _effects(axes: Axes, groups: pd.DataFrame, labels: Sequence[str], tables: Tables, names: Names) -> None:
    """Each group's effect and interval, against the average."""
    places = np.arange(len(groups))
    average = names.primary_rows(tables["ate"])["estimate"].iloc[0]
    style.zero_line(axes, vertical=False)
    axes.axhline(average, color=style.ORANGE, linestyle="--", linewidth=1, label="Average effect")
    axes.vlines(places, groups["lower"], groups["upper"], color=style.BLUE, linewidth=1)
    axes.plot(places, groups["estimate"], "o", color=style.BLUE, label=f"Effect, with {names.confidence} interval")
    if "mean_cate" in groups:
        axes.plot(places + 0.12, groups["mean_cate"], "x", color=style.BLACK, markersize=5, label="Mean of the CATEs")
    upright = len(groups) > _MOST_LEVEL_LABELS
    width, lines = (18, 1) if upright else (48 // len(labels), 4)
    shown = [
        label.replace(", ", ",\n") if label.startswith(("≤ ", "> ")) else style.wrapped(label, width, lines)
        for label in labels
    ]
    axes.set_xticks(places, shown, rotation=90 * upright, fontsize=7.5)
    axes.set_xlim(-0.5, len(groups) - 0.5)


def _finish(figure: Figure, panels: Sequence[Axes], drawn: int, names: Names, nothing: str) -> Figure:
    for axes in panels[drawn:]:
        axes.axis("off")
    if not drawn:
        figure.text(0.5, 0.5, nothing, ha="center", va="center")
        return figure
    label = style.wrapped(f"Effect on {names.outcome}", int(13 * figure.get_figheight()))
    figure.supylabel(label, fontsize=8.5, multialignment="center")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def drivers(tables: Tables, names: Names) -> Figure:
    effects = list(names.in_order(names.primary_rows(tables["driver_effects"])).groupby("variable", sort=False))
    adjusted = names.primary_rows(tables["drivers"]).set_index("variable")["p_adjusted"]
    rows, columns = (2 if len(effects) > 2 else 1), (2 if len(effects) > 1 else 1)
    figure, panels = style.new_figure(0.6 + 2.3 * rows, rows, columns, sharey=True)
    for axes, (variable, own) in zip(panels, effects, strict=False):
        shown = own.loc[own.index.isin((own["upper"] - own["lower"]).nsmallest(_MOST_GROUPS).index)]
        _effects(axes, shown, list(map(names.level, shown["level"])), tables, names)
        axes.set_title(f"{style.wrapped(names.of(str(variable)), 44, 1)}\nadjusted {p_equals(adjusted[variable])}")
    return _finish(figure, panels, len(effects), names, "No covariate sets enough people apart")


def risk(tables: Tables, names: Names) -> Figure:
    groups = names.primary_rows(tables["risk_groups"])
    figure, panels = style.new_figure(3.0)
    if len(groups):
        _effects(panels[0], groups, list(map(quartile_label, groups["quartile"])), tables, names)
        panels[0].set_xlabel("Quartile of baseline risk")
    return _finish(figure, panels, min(len(groups), 1), names, "No covariate predicts the outcome without treatment")
