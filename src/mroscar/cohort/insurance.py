"""From payers' raw text to insured, uninsured or unavailable, and then to 0 or 1."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mroscar.base.doubts import warning
from mroscar.base.errors import SHARED_BY, InputError, name_labels, quoted
from mroscar.base.labels import label_key
from mroscar.records.frames import child_numbers, constant, places, stack
from mroscar.study.cohort import Insurance

GROUPS = ["insured", "uninsured", "unavailable"]
_NEWBORN_DAYS = 28


def classify(payers: pd.DataFrame, rules: Insurance) -> pd.DataFrame:
    """The payer records with their `group`. A payer that is in no group is an error."""
    known, coded = rules.groups(), payers["payer"].astype("category").array
    groups = [known.get(label_key(payer)) for payer in coded.categories]
    group = pd.Categorical(groups, GROUPS).take(coded.codes, allow_fill=True)
    if (unmapped := group.isna()).any():
        holders = payers[unmapped].groupby("payer")["id"].nunique()
        common = [text for text, count in holders.items() if count >= SHARED_BY and text[:3].isalpha()]
        rare = holders.index.difference(common)
        listed = [quoted(common)] if common else []
        if len(rare):
            per_child = len(rare) > max(10, payers["id"].nunique() / 2)
            listed.append(f"{len(rare):,} that look like identifiers" if per_child else name_labels(rare))
        raise InputError(
            f"{'; '.join(places(payers, 'payer', unmapped))}: unmapped payer: {', '.join(listed)}. "
            "List each under insurance.insured, insurance.uninsured or insurance.unavailable."
        )
    return payers.assign(group=group)


def _first_records(people: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """Each child's earliest record, not after randomization. On one day, insured beats the other groups."""
    child = child_numbers(people, records["id"])
    cutoff = np.append(people["randomization_age"], np.nan)[child]
    usable = records.assign(child=child)[(child >= 0) & ~(records["age_days"].to_numpy() > cutoff)]
    usable = usable.assign(spelling=usable["payer"].astype("category").cat.as_ordered())
    usable["spelling"] = usable["spelling"].cat.reorder_categories(usable["spelling"].cat.categories.sort_values())
    first = usable.sort_values(["child", "age_days", "group", "spelling"]).drop_duplicates("child")
    kept = first.set_index("child")[["payer", "group", "age_days", "source_file", "source_row"]]
    return kept.astype({"source_row": "Int32"}).reindex(range(len(people))).reset_index(drop=True)


def _binarized(people: pd.DataFrame, first: pd.DataFrame, rules: Insurance) -> pd.DataFrame:
    unavailable = {"insured": 1.0, "uninsured": 0.0, "missing": np.nan}[rules.unavailable_as]
    insured = np.array([1.0, 0.0, unavailable, np.nan])[first["group"].cat.codes]
    return first.assign(id=people["id"].array, insured=insured)


def payer_notes(site: str, payers: pd.DataFrame) -> list[str]:
    text = (
        f'The site "{site}" has no payer on record, so everyone there counts as unavailable. Name the payer column '
        "of one of its tables, or remove insured from the covariates."
    )
    return [warning("no_payers", site, text)] * payers.empty


def late_payer_notes(people: pd.DataFrame, insurance: pd.DataFrame) -> list[str]:
    """Without the day of randomization, nothing keeps a later payer out of a baseline covariate."""
    late = people["randomization_age"].isna().to_numpy() & (insurance["age_days"] > _NEWBORN_DAYS).to_numpy()
    note = (
        f"Some participants' first payer is from after day {_NEWBORN_DAYS}, and may "
        "be from after randomization. Give the enrolment's randomization_date or randomization_age to rule that out."
    )
    return [warning("late_payer", None, note)] * bool(late.any())


def site_insurance(people: pd.DataFrame, payers: pd.DataFrame, rules: Insurance) -> pd.DataFrame:
    """A row a child. One with no payer on record is unavailable."""
    first = _first_records(people, classify(payers, rules))
    first["group"] = first["group"].fillna("unavailable")
    return _binarized(people, first.assign(taken_from=constant("EHR", len(first))), rules)


def trial_insurance(
    people: pd.DataFrame,
    own_payers: pd.DataFrame,
    links: pd.DataFrame,
    site_payers: Mapping[str, pd.DataFrame],
    rules: Insurance,
) -> pd.DataFrame:
    """A linked participant's payer is the EHR's. Anyone else's is the enrolment's, or failing that a visit's."""
    own = classify(own_payers, rules)
    ids, enrolment = own["id"].astype("str"), own["source_file"].isin(people["source_file"]) & own["age_days"].isna()
    records = [own[~ids.isin(links["id"].astype("str")) & (enrolment | ~ids.isin(ids[enrolment]))]]
    for site, payers in site_payers.items():
        here = links[links["site"] == site]
        link = child_numbers(here[["patient"]].rename(columns={"patient": "id"}), payers["id"])
        records.append(classify(payers[link >= 0], rules).assign(id=here["id"].array.take(link[link >= 0])))
    merged = stack(records)
    first = _first_records(people, merged.assign(group=merged["group"].cat.set_categories(GROUPS)))
    linked = people["id"].astype("str").isin(links["id"].astype("str")).to_numpy()
    first["group"] = first["group"].mask(linked & first["group"].isna(), "unavailable")
    first["taken_from"] = pd.Categorical.from_codes(np.where(linked, 0, 1), ["EHR", "trial"])
    return _binarized(people, first, rules)
