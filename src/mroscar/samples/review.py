"""Doubts about what the analysis tables mean, for `check`, the workflow and CATELearner alike."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

from mroscar.base.doubts import warning
from mroscar.base.errors import InputError, quoted
from mroscar.base.labels import merged_by_case
from mroscar.samples.agreement import disagreements
from mroscar.samples.checks import FEWEST_EXTERNAL
from mroscar.samples.encoding import spelled
from mroscar.samples.follow_up import follow_up_doubts
from mroscar.samples.odd_values import codes_as_quantities, missing_codes, totals_rows
from mroscar.samples.participants import participants_in
from mroscar.samples.repeats import repeated_rows
from mroscar.samples.source import Roles, Source, share_in_words
from mroscar.samples.statuses import ANALYSED, IN_TRIAL, NO_ARM, NO_COVARIATE, NO_OUTCOME

_Table = TypeVar("_Table", pd.DataFrame, pd.DataFrame | None)
# Losing external people costs only precision, and losing some outcomes is usual and has its own table in the report.
_HEAVY = {("trial", NO_COVARIATE): 0.2, ("trial", NO_OUTCOME): 1 / 3, ("external", NO_COVARIATE): 0.5}


def review(trial_table: pd.DataFrame, external_table: _Table, roles: Roles, notes: list[str]) -> _Table:
    """Add the doubts to `notes`, and return the external table with the participants in it set aside."""
    trial: Source = Source("trial", trial_table, roles)
    if roles.horizon:
        others = None if external_table is None or external_table.empty else Source("external", external_table, roles)
        notes += follow_up_doubts(trial, others, roles.horizon)
    notes += _own_doubts(trial)
    if external_table is None or external_table.empty:
        return external_table
    external: Source = Source("external", external_table, roles)
    notes += [*_own_doubts(external), *disagreements(trial, external)]
    if (found := participants_in(external, trial)).any():
        cause = (
            f'{external.files(found)}: some rows match a participant in "{roles.outcome}" and every shared covariate '
            f"({quoted(sorted(roles.shared)[:6])}{', …' * (len(roles.shared) > 6)}), which chance does not explain."
        )
        if (external.analysed & ~found).sum() < FEWEST_EXTERNAL:
            raise InputError(f"{cause} Too few others are left to borrow from. Use external data without the trial.")
        remedy = "Remove all participants from the external data, since any whose values differ there are still in."
        notes.append(
            warning("participants_in_external", None, f"{cause} They are kept out of the external fits. {remedy}")
        )
        return external_table.assign(status=external_table["status"].mask(found, IN_TRIAL))
    notes += _same_ids(trial, external) if roles.same_ids else []
    return external_table


def _own_doubts(source: Source) -> Iterator[str]:
    if not source.analysed.any():
        return
    for search in (missing_codes, codes_as_quantities, totals_rows, _label_case, _heavy_loss):
        yield from search(source)
    if source.name == "trial" and source.roles.cluster:  # copies within a cluster make it no more certain
        yield from _mixed_clusters(source, source.roles.cluster)
    else:
        yield from repeated_rows(source)


def _label_case(source: Source) -> Iterator[str]:
    for name in source.labels:
        holders = source.columns[name].value_counts()
        spellings = {spelled(label): count for label, count in holders.items() if count}
        if merged := merged_by_case(spellings, source.roles.kept_apart.get(name, ())):
            yield source.warn("label_case", name, merged)


def _heavy_loss(source: Source) -> Iterator[str]:
    status = source.people["status"]
    eligible = status.isin([ANALYSED, NO_OUTCOME, NO_COVARIATE]).to_numpy()
    for (name, reason), heavy in _HEAVY.items():
        lost = (status == reason).to_numpy()
        if name != source.name or not lost.any():
            continue
        share = lost.sum() / eligible.sum()
        uneven = name == "trial" and share >= 0.05 and _differs(lost[eligible], source.people["treated"][eligible] == 1)
        if share < heavy and not uneven:
            continue
        if reason == NO_OUTCOME:
            column, remedy = source.roles.outcome, "Recover what you can, and see the response-weighted estimate."
        else:
            # A column that some of the analysed lack, as a masked one may be, is no one's reason for leaving.
            blank = pd.DataFrame(source.columns).isna().drop(columns=source.roles.outcome)
            gaps = dict(blank.loc[lost, ~blank[source.analysed].any()].sum())
            column = max(gaps, key=gaps.__getitem__)
            remedy = "To keep them, set covariates.missing to indicator, or leave the column out."
        text = (
            f"{share_in_words(share)} of the people are left out{', more in one arm than the other,' * uneven} for a "
            f"missing {reason.removesuffix(' missing')}{', most often this one' * (reason == NO_COVARIATE)}. "
            f"Those who stay may differ from them. {remedy}"
        )
        yield source.warn("heavy_loss", column, text)
    if source.name == "trial" and (unassigned := (status == NO_ARM).mean()) >= 0.2:
        text = f"{share_in_words(unassigned)} of the rows have no arm in the treatment's column, and are left out."
        yield warning("heavy_loss", "trial", f"{source.files()}: {text} If a blank means control, fill it in.")


def _differs(lost: np.ndarray, treated: pd.Series) -> bool:
    """By more than 3.3 standard errors, which chance does once in a thousand trials."""
    return bool(lost.std() and treated.std() and abs(np.corrcoef(lost, treated)[0, 1]) * np.sqrt(len(lost)) > 3.3)


def _mixed_clusters(trial: Source, column: str) -> Iterator[str]:
    if (trial.people[trial.analysed].groupby("cluster")["treated"].nunique() > 1).any():
        text = (
            "some clusters hold both arms. The analysis takes the cluster for what was randomized; if people were "
            "randomized within them, they are strata."
        )
        yield trial.warn("mixed_clusters", column, text)


def _same_ids(trial: Source, external: Source) -> Iterator[str]:
    ours, theirs = (source.people[["id", "outcome"]].dropna().astype({"id": "str"}) for source in (trial, external))
    if len(ours.merge(theirs)) > 0.9 * len(ours.merge(theirs, on="id")) > 0:
        text = "some people have the same id and outcome in both sources. If they are participants, remove them."
        yield warning("participants_in_external", None, f"{external.files()}: {text}")
