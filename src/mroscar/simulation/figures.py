"""The paper's simulation figures, redrawn; and the figure for planning a trial."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mroscar.report import style
from mroscar.report.wording import method_label, number
from mroscar.study.designs import design_of

Studies = Mapping[str, Sequence[str]]
_AXES = {"v_effect": "Effect of V", "size": "Trial size", "r2": "R²(V | Z)"}
_TRUTHS = {"rmse": "RMSE against the CATE given U and Z", "rmse_full": "RMSE against the contrast with V"}


def _select(summary: pd.DataFrame, keys: Sequence[str], metric: str, *parameters: str) -> pd.DataFrame:
    own = summary[summary["setting"].isin(keys) & (summary["metric"] == metric)]
    values = {name: [getattr(design_of(key), name) for key in own["setting"]] for name in parameters}
    return own.assign(**values).sort_values(list(parameters), kind="stable")


def _curves(axes: Axes, table: pd.DataFrame, x: str, bars: str, legend: bool) -> None:
    methods = [method for method in style.METHOD_STYLES if method in set(table["method"])]
    for at, method in enumerate(methods):
        own, dodge = (
            table[table["method"] == method],
            np.ptp(table[x]) * 0.011 * (at - (len(methods) - 1) / 2),
        )
        marks = {**style.METHOD_STYLES[method], "label": method_label(method) if legend else None}
        axes.errorbar(own[x] + dodge, own["mean"], own[bars], linewidth=1, elinewidth=0.5, **marks)  # type: ignore[arg-type]


def error_curves(summary: pd.DataFrame, studies: Studies, study: str) -> Figure:
    figure, panels = style.new_figure(3.5, columns=2)
    for axes, (metric, label) in zip(panels, _TRUTHS.items(), strict=True):
        _curves(axes, _select(summary, studies[study], metric, study), study, "sd", metric == "rmse")
        axes.set(xlabel=_AXES[study], ylabel=label, ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def heatmaps(summary: pd.DataFrame, studies: Studies) -> Figure:
    figure, panels = style.new_figure(6.4, 2, 2)
    shares = ("trial_only_share", "external_only_share")
    pairs = [
        ("mr_oscar", "racer"),
        ("mr_oscar", "sr_oscar_shared"),
        ("mr_oscar", "sr_oscar"),
        ("safe_oscar", "racer"),
    ]
    for axes, (method, other) in zip(panels, pairs, strict=True):
        own = _select(summary[summary["method"] == method], studies["mismatch"], f"gap_to_{other}", *shares)
        if own.empty:
            axes.axis("off")
            continue
        gaps, errors = (own.pivot(index=shares[1], columns=shares[0], values=name) for name in ("mean", "se"))
        limit = np.nanmax(np.abs(gaps.to_numpy())) or 1
        axes.imshow(gaps, cmap="RdBu_r", vmin=-limit, vmax=limit, origin="lower", aspect="auto")
        for (row, column), gap in np.ndenumerate(gaps.to_numpy()):
            if not np.isnan(gap):
                text = f"{number(gap, 0.1)}\n({number(errors.iloc[row, column], 0.1)})"
                axes.text(
                    column,
                    row,
                    text,
                    ha="center",
                    va="center",
                    fontsize=6.5,
                    color="white" if abs(gap) > 0.6 * limit else "black",
                )
        axes.set_xticks(range(gaps.shape[1]), [f"{share:g}" for share in gaps.columns])
        axes.set_yticks(range(gaps.shape[0]), [f"{share:g}" for share in gaps.index])
        axes.set(
            title=f"{method_label(method)} less {method_label(other)}",
            xlabel="Share of U (f₁)",
            ylabel="Share of V (f₂)",
        )
    return figure


def imputation_risk(summary: pd.DataFrame, studies: Studies) -> Figure:
    figure, (left, right) = style.new_figure(3.0, columns=2)
    measured, theory = (
        _select(summary, studies["r2"], name, "r2") for name in ("imputation_risk", "imputation_risk_closed_form")
    )
    left.plot(theory["r2"], theory["mean"], color=style.BLACK, linewidth=1, label="Closed form, with the true map")
    left.plot(measured["r2"], measured["mean"], "o", color=style.BLUE, label="Measured, with the lasso")
    left.set(xlabel=_AXES["r2"], ylabel="Imputation risk, mean of ‖V − V̂‖²", ylim=(0, None))
    closed = theory["mean"].to_numpy()
    right.errorbar(
        measured["r2"],
        measured["mean"] / closed,
        2 * measured["se"] / closed,
        fmt="o",
        color=style.BLUE,
        linewidth=1,
    )
    right.axhline(1, color=style.BLACK, linewidth=1)
    right.set(xlabel=_AXES["r2"], ylabel="Measured over closed form")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def planning(summary: pd.DataFrame) -> Figure:
    patterns = list(summary.groupby("pattern", sort=False))
    metrics = {
        "ate_width": "Width of the average\neffect's interval",
        "ate_power": "Power for the\naverage effect",
        "heterogeneity_power": "Power for\nheterogeneity",
    }
    figure, panels = style.new_figure(6.0, len(metrics), len(patterns), sharex=True, sharey="row")
    for at, (metric, label) in enumerate(metrics.items()):
        row = panels[at * len(patterns) : (at + 1) * len(patterns)]
        for axes, (pattern, own) in zip(row, patterns, strict=True):
            _curves(
                axes,
                own.assign(mean=own[metric]).sort_values("size"),
                "size",
                f"{metric}_se",
                axes is panels[0],
            )
            axes.set(title=f"{str(pattern).capitalize()} effect" if metric == "ate_width" else "")
        row[0].set(ylabel=label, ylim=(0, 1.1 * summary[metric].max() if metric == "ate_width" else 1.03))
    for axes in panels[-len(patterns) :]:
        axes.set_xlabel("Trial size")
    figure.legend(loc="outside lower center", ncols=2)
    return figure
