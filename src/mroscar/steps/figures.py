"""Draw the figures, as PNG at 300 dpi and as PDF."""

from mroscar.pipeline.job import Job
from mroscar.pipeline.plan import Plan, Settings


def settings(plan: Plan) -> Settings:
    return plan.wording()


def run(job: Job) -> None:
    from mroscar.report import style
    from mroscar.report.figures import DRAW, draw
    from mroscar.report.units import for_display

    style.use_style()
    tables, names = for_display(job.read_by_stem("tables"), job.settings)
    wanted = {path.stem for path in job.outputs["figures"]}
    for name in DRAW:
        if name not in wanted:  # nothing from an earlier run may linger in release/
            for path in job.outputs["figures"][0].parent.glob(f"{name}.*"):
                path.unlink()
            continue
        figure = draw(name, tables, names)
        if job.settings["synthetic"]:
            style.mark_synthetic(figure)
        for path in (path for path in job.outputs["figures"] if path.stem == name):
            job.partial(path).write_bytes(style.render(figure, path.suffix[1:]))
