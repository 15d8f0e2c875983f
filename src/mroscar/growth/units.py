"""Units of weight and length, and amounts that state their own."""

import re

MEASURES = ("weight", "length")
TO_METRIC = {
    "weight": {"kg": 1.0, "g": 0.001, "lb": 0.45359237, "oz": 0.45359237 / 16},
    "length": {"cm": 1.0, "in": 2.54, "mm": 0.1, "m": 100.0},
}
SPELLINGS = {
    "kg": ("kilograms", "kilogram", "kilogramme", "kilogrammes", "kgs", "kilo", "kilos"),
    "g": ("grams", "gram", "gramme", "grammes", "gm", "gms"),
    "lb": ("pounds", "pound", "lbs", "[lb_av]", "pound (us)"),
    "oz": ("ounces", "ounce", "[oz_av]", "ounce (avoirdupois)"),
    "cm": ("centimetres", "centimeters", "centimetre", "centimeter", "cms"),
    "in": ("inches", "inch", "[in_i]", "[in_us]", "inch (us)", "inch (international)", '"'),
    "mm": ("millimetres", "millimeters", "millimetre", "millimeter"),
    "m": ("metres", "meters", "metre", "meter"),
}
_UNIT_OF = {spelling: unit for unit, others in SPELLINGS.items() for spelling in (unit, *others)}
_QUOTES = str.maketrans({"’": "'", "′": "'", "”": '"', "″": '"'})
_PART = r"(\d+(?:[.,]\d+)?)(?: (\d)/([248]))?"
_COMPOUND = {
    "length": (
        re.compile(rf"(\d{{1,9}}) ?(?:'|ft\.?|feet|foot)[ ,-]*(?:{_PART} ?(?:\"|''|in\.?|inch|inches)?)?"),
        12,
        "in",
    ),
    "weight": (re.compile(rf"(\d{{1,9}}) ?(?:lbs?\.?|pounds?)[ ,]*{_PART} ?(?:oz\.?|ounces?)"), 16, "oz"),
}


def unit_of(text: str) -> str | None:
    """`Lbs.` as "lb"."""
    return _UNIT_OF.get(text.lower().removesuffix(".").removesuffix("(s)"))


def first_amount(text: str) -> str:
    """`3.4 kg (7 lb 8 oz)` as "3.4 kg", without the `(!)` that Epic puts before an unusual value."""
    found = re.fullmatch(r"(?:\(!\) ?)?(\d[^()]*[^()\d ]) ?(?:\(\d[^()]*\))?", text)
    return found[1] if found else text


def compound_amount(text: str, measure: str) -> tuple[float, str] | None:
    """`1' 8.5"` as (20.5, "in"), and `7 lb 8 oz` as (120, "oz")."""
    pattern, per_large, unit = _COMPOUND[measure]
    found = pattern.fullmatch(text.lower().translate(_QUOTES))
    if not found:
        return None
    large, small, numerator, denominator = found.groups()
    fraction = int(numerator) / int(denominator) if numerator else 0
    return int(large) * per_large + float((small or "0").replace(",", ".")) + fraction, unit


def split_unit(text: str, measure: str) -> tuple[str, str | None]:
    """`3.3 kg` as ("3.3", "kg"). Text without a unit of this measure comes back whole."""
    found = re.fullmatch(r'(.*\d) ?([a-z]+|")\.?', text.lower().translate(_QUOTES))
    unit = found and _UNIT_OF.get(found[2])
    return (found[1], unit) if found and unit in TO_METRIC[measure] else (text, None)
