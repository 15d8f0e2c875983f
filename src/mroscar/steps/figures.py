"""Draw the figures, as PNG at 300 dpi and as PDF."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from mroscar.report import effect_figures, sample_figures, style
from mroscar.report.wording import Names
from mroscar.steps.job import Job

DRAW: dict[str, Callable[..., Figure]] = {
    "flow": sample_figures.flow,
    "balance": sample_figures.balance,
    "imputation": sample_figures.imputation,
    "sorted_projection": partial(effect_figures.sorted_cates, kind="projection"),
    "sorted_post_lasso": partial(effect_figures.sorted_cates, kind="post_lasso"),
    "covariate_effects": effect_figures.covariate_effects,
    "subgroups": effect_figures.subgroups,
    "benefit": effect_figures.benefit,
    "borrowing": effect_figures.borrowing,
}


def run(job: Job) -> None:
    style.use_style()
    tables = {**job.read_by_stem("tables"), "intervals": job.read("intervals")}
    for name, draw in DRAW.items():
        figure = draw(tables, Names(job.settings))
        if job.settings["synthetic"]:
            style.mark_synthetic(figure)
        for path in (path for path in job.outputs["figures"] if path.stem == name):
            job.partial(path).write_bytes(style.render(figure, path.suffix[1:]))
