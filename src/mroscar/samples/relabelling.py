"""CATELearner's `labels`, which mean what a table's do in the study file."""

from collections.abc import Mapping

import pandas as pd

from mroscar.base.doubts import warning
from mroscar.base.errors import InputError, name_labels_in
from mroscar.base.labels import Translation, Vocabulary, merged_by_case, with_own_spellings
from mroscar.samples.dataframes import require_columns, without_blanks
from mroscar.samples.encoding import spelled

Labels = Mapping[str, Mapping[str, object]]


def vocabularies(labels: Labels | None) -> dict[str, Vocabulary]:
    if not isinstance(labels or {}, Mapping) or not all(isinstance(own, Mapping) for own in (labels or {}).values()):
        raise InputError("`labels` must be {column: {our label: the data's label or labels}}.")
    return {
        name: {
            spelled(label): list(map(spelled, given if isinstance(given, list | tuple | set) else [given]))
            for label, given in own.items()
        }
        for name, own in (labels or {}).items()
    }


def relabelled(frame: pd.DataFrame, labels: Mapping[str, Vocabulary], what: str, notes: list[str]) -> pd.DataFrame:
    for name in (name for name in labels if name in frame.columns):
        require_columns(frame, [name], what)
        where = f'{what}, column "{name}"'
        known = Translation(with_own_spellings(labels[name]), where)
        cells = without_blanks(frame[[name]])[name].astype(object).map(spelled, na_action="ignore")
        holders = cells.value_counts()
        found = {text: known.label(text) or known.other for text in holders.index}
        if unknown := [text for text, label in found.items() if label is None]:
            raise InputError(
                f"{where}: unknown label: {name_labels_in(cells.dropna(), unknown)}. Add it under `labels`."
            )
        if merged := merged_by_case({text: holders[text] for text in found if known.label(text)}, known.exact):
            notes.append(warning("label_case", name, f"{where}: {merged}"))
        frame = frame.assign(**{name: cells.map(found).astype("str").array})
    return frame
