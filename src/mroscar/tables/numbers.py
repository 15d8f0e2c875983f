"""Cells as numbers, with either decimal mark and any thousands separator."""

import numpy as np
import pandas as pd
import pyarrow as pa

from mroscar.base.arrays import Mask, Vector
from mroscar.base.errors import InputError
from mroscar.tables.cells import Cells, RawTable

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PATTERNS = {
    "point": rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:,\d{{2}})*(?:,\d{{3}})+|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    "comma": rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+|\d+)(?:,\d*)?|,\d+){_EXPONENT}",
}
_UNANSWERED = (
    r"(?i)refus|declin|missing|unknown|n[o'’]t know|not (?:app|ask|ans|rec|sure)|no answer|skip|lost to|withdr"
)
_SENTINEL = r"-\d+|7+|8+|9+[6-8]?"
NOT_A_NUMBER = (
    "not a number. Mend the cell; or, if it means that the value is missing, list it under the table's missing_values."
)


def _tidy(texts: pd.Series) -> pd.Series:
    """Without the spaces or apostrophes that group digits, and with a plain minus sign."""
    if not texts.str.contains("[ \u00a0\u202f'’−–]").any():
        return texts
    grouped = texts.str.fullmatch("[-−–+]?\\d{1,3}(?:[ \u00a0\u202f'’]\\d{3})+(?:[.,]\\d*)?")
    texts = texts.mask(grouped, texts.str.replace("[ \u00a0\u202f'’]", "", regex=True))
    return texts.str.replace("^[−–]", "-", regex=True)


def _fits(texts: pd.Series) -> tuple[Mask, Mask]:
    """Whether each text is a number with a decimal point, and with a decimal comma."""
    point, comma = (texts.str.fullmatch(form.replace(r"\d", "[0-9]")).to_numpy(bool) for form in _PATTERNS.values())
    return point, comma


def _is_number(texts: pd.Series) -> Mask:
    return np.logical_or(*_fits(_tidy(texts)))


def _bracketed(texts: pd.Series) -> Mask:
    """An accountant's negatives, as in (2). With no plain number beside them they may as well be labels."""
    found = texts.str.fullmatch(r"\([\d.,][^()]*\)").to_numpy(bool)
    return found & _is_number(texts.str[1:-1]) & _is_number(texts).any() if found.any() else found


def looks_numeric(texts: pd.Series) -> Mask:
    return _is_number(texts) | _bracketed(texts)


def _without_brackets(table: RawTable, cells: Cells, texts: pd.Series) -> pd.Series:
    if not (negative := _bracketed(texts)).any():
        return texts
    if texts.str.match(r"[-−–][\d.,]*\d").any():
        raise cells.fault(negative, "a number is in brackets, where others have a minus sign. Use one throughout.")
    table.notes.append(f"{cells.where}: numbers in brackets are read as negative.")
    return texts.mask(negative, "-" + texts.str[1:-1])


def _mark_shown_by(table: RawTable) -> str | None:
    """The decimal mark that the file's numeric columns prove, if they agree."""
    shown = set()
    for cells in table.columns.values():
        point, comma = _fits(_tidy(cells.texts[~cells.marked_missing()]))
        if point.all() != comma.all():
            shown.add("point" if point.all() else "comma")
    return shown.pop() if len(shown) == 1 else None


def _decimal_mark(table: RawTable, cells: Cells, texts: pd.Series, point: Mask, comma: Mask) -> str:
    if table.dialect.decimal:
        return table.dialect.decimal
    only_point, only_comma = point & ~comma, comma & ~point
    if only_point.any() and only_comma.any():
        rarer = min(only_point, only_comma, key=lambda chosen: cells.counts()[chosen].sum())
        raise cells.fault(rarer, "the decimal mark differs from the rest of the column. Use one throughout.")
    if only_point.any() or only_comma.any():
        return "point" if only_point.any() else "comma"
    either = point & texts.str.contains("[.,]").to_numpy(bool)
    if not either.any():
        return "point"
    has_comma = texts[either].str.contains(",").any()
    if mark := _mark_shown_by(table) or (None if has_comma else table.usual_decimal):
        return mark
    raise cells.fault(
        either,
        "a number such as 1,234 or 1.234 could be about one or over a thousand, and nothing in the file "
        "settles it. Set the table's decimal to point or comma.",
    )


def parse_numbers(table: RawTable, cells: Cells, texts: pd.Series) -> Vector:
    """A number for each of `texts`, which line up with the cells' own; NaN for what is not one."""
    texts = _tidy(texts)
    point, comma = _fits(texts)
    if _decimal_mark(table, cells, texts, point, comma) == "point":
        plain = texts.where(point).str.replace(",", "")
    else:
        plain = texts.where(comma).str.replace(".", "").str.replace(",", ".")
    values = pa.array(plain, pa.large_string()).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def is_labelled(cells: Cells) -> bool:
    """Whether every value in the column has a label in words."""
    return cells.stored is not None and not looks_numeric(cells.texts).any() and not cells.marked_missing().all()


def _scale_points(table: RawTable, cells: Cells, advice: str) -> pd.Series:
    """The codes behind a scale's labels. Codes that are no amounts, as in 1 for yes and 2 for no, are an error."""
    stored = cells.as_stored().mask(cells.marked_missing(), "")
    codes = pd.to_numeric(stored, errors="coerce")
    points = codes.dropna().sort_values()
    usual = points[~stored[points.index].str.fullmatch(_SENTINEL)]
    # A code such as 9 or -9 is taken for missing only if it stands apart from the rest of the scale.
    apart = np.zeros(len(codes), bool)
    for beyond in (codes - usual.max(), usual.min() - codes):
        apart |= (beyond > 0).to_numpy() & (beyond[beyond > 0].min() >= 3)
    if (unanswered := cells.texts.str.contains(_UNANSWERED).to_numpy(bool) | apart).any():
        raise cells.fault(
            unanswered, "the value's label or code says that it is missing. List it under missing_values."
        )
    if len(points) == 2 and points.tolist() != [0, 1]:
        raise InputError(f"{cells.where}: holds two labels, whose codes are not 0 and 1.{advice}")
    if len(points):
        ends = [f'{stored[at]} for "{cells.texts[at]}"' for at in points.index[[0, -1]]]
        table.notes.append(f"{cells.where}: is analysed as its codes, from {ends[0]} to {ends[1]}.")
    return stored


def numbers(table: RawTable, name: str, advice: str = "") -> Vector:
    """The column as floats. A cell that is neither a number nor missing is an error."""
    cells = table.columns[name]
    missing = cells.marked_missing()
    texts = cells.texts
    if is_labelled(cells):
        texts = _scale_points(table, cells, advice)
    if texts[~missing].str.lower().isin(["true", "false"]).all():
        texts = texts.str.lower().replace({"true": "1", "false": "0"})
    values = parse_numbers(table, cells, _without_brackets(table, cells, texts))
    if (bad := np.isnan(values) & ~missing).any():
        raise cells.fault(bad, NOT_A_NUMBER + advice)
    return values[cells.codes]
