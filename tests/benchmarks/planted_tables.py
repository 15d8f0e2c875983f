"""What the planted benchmark prints. Gaps are paired, in %, with their Monte Carlo errors in brackets."""

import pandas as pd

from mroscar.study.designs import HELD_OUT

MAIN = "main"
OURS = ("racer", "mr_oscar", "safe_oscar")
SHUFFLED = "safe_oscar, shuffled"
SCORES = ["rmse", "coverage", "width", "credible_coverage", "credible_width", "seconds"]
AVERAGE_MEASURES = {"ate_squared_error": "Squared error", "ate_variance": "Squared standard error"}


def gap(values, other):
    """safe_oscar's mean over the other's, less 1, and its error by the delta method."""
    own, theirs = values["safe_oscar"], values[other]
    ratio = own.mean() / theirs.mean()
    return ratio - 1, (own - ratio * theirs).sem() / theirs.mean()


def shown(values, other):
    return "{:+.1%} ({:.1%})".format(*gap(values, other)).replace("%", "") if other in values else ""


def by_method(rows, measure):
    """A row a study, and a column for each method that has this measure."""
    values = rows.pivot(index="study", columns="method", values=measure)
    return values[rows.method.unique()].dropna(axis=1, how="all")


def peers_in(values):
    return [name for name in values if name not in (*OURS, SHUFFLED)]


def cells(rows):
    """The populations that were held out of tuning are never pooled with the others, but under `all`."""
    held = rows.population.isin(HELD_OUT)
    groups = {"tuning": ~held, "held out": held} | ({"all": held | ~held} if held.any() else {})
    main, found = rows.cell == MAIN, {}
    for group, chosen in groups.items():
        found[f"{MAIN}, {group}"] = rows[main & chosen]
        found |= {f"{name}, {group}": own for name, own in rows[main & chosen].groupby("pattern", sort=False)}
    for name, own in rows[main].groupby("population", sort=False):
        found[name + ", held out" * (name in HELD_OUT)] = own
    for group, chosen in groups.items():
        varied = rows[~main & chosen & (rows.population != "")]
        found |= {f"{name}, {group}": own for name, own in varied.groupby("cell", sort=False)}
    found |= dict(list(rows[rows.population == ""].groupby("cell", sort=False)))
    return {name: own for name, own in found.items() if len(own)}


def accuracy(rows):
    errors = by_method(rows, "rmse")
    best = errors[peers_in(errors)].mean().idxmin()
    gaps = {f"gap to {name}": shown(errors, name) for name in (SHUFFLED, "racer", "BCF")}
    return {"studies": len(errors), **errors.mean(), "best peer": best, "gap to it": shown(errors, best), **gaps}


def intervals(rows):
    means = rows.reindex(columns=["method", *SCORES]).groupby("method").mean()
    own, bcf = means.loc["safe_oscar"], means.loc["BCF"]
    ratios = {"credible / projection": own.credible_width / own.width, "seconds / BCF's": own.seconds / bcf.seconds}
    return {**own[SCORES[1:]], **ratios, "BCF's coverage": bcf.coverage, "BCF's width": bcf.width}


def average_effect(rows, measure):
    values = by_method(rows, measure)
    gaps = {f"gap to {name}": shown(values, name) for name in peers_in(values)}
    return {"safe_oscar × 1000": 1000 * values.safe_oscar.mean(), **gaps}


def losses(found):
    """Every cell, measure and peer where the peer's mean is the lower."""
    for name, rows in found.items():
        for measure, label in {"rmse": "CATE RMSE", **AVERAGE_MEASURES}.items():
            values = by_method(rows, measure)
            lost = [f"{peer} {shown(values, peer)}" for peer in peers_in(values) if gap(values, peer)[0] > 0]
            if lost:
                yield label, f"{name}: {'; '.join(lost)}"


def print_table(title, table):
    print(f"\n{title}\n{table.round(3).to_string(na_rep='')}")


def report(rows):
    rows = rows.assign(ate_squared_error=rows.ate_error**2).reset_index(drop=True)
    found = cells(rows)

    def by_cell(summary, *args):
        return pd.DataFrame([summary(own, *args) for own in found.values()], list(found))

    print("A gap is how far safe_oscar lies above another, in %, with its Monte Carlo error. Below zero is better.")
    for name in (name for name in found if name.startswith(MAIN)):
        means = found[name].reindex(columns=["method", *SCORES, *AVERAGE_MEASURES]).groupby("method", sort=False).mean()
        means[list(AVERAGE_MEASURES)] *= 1000
        print_table(f"Means over {name} (the average effect's × 1000)", means)
    print_table("CATE RMSE", by_cell(accuracy))
    print_table("safe_oscar's intervals and time", by_cell(intervals))
    for measure, label in AVERAGE_MEASURES.items():
        print_table(f"{label} of the average effect", by_cell(average_effect, measure))
    lost = list(losses(found))
    for label in ("CATE RMSE", *AVERAGE_MEASURES.values()):
        lines = [line for measure, line in lost if measure == label]
        print(f"\nWhere a peer beats safe_oscar: {label}", *lines or ["Nowhere."], sep="\n")
