"""Descriptions of the columns that several artifacts have."""

ID = {"id": "The person's identifier, as text; their row number if the table has none."}
ORIGIN = {
    "source_file": "The raw file that the row came from.",
    "source_row": "Its row there, as a spreadsheet numbers it.",
}
AGE = {"age_days": "Age in days."}
METHOD = {"method": "The estimator."}
TERM = {"variable": "The covariate.", "level": "Its level; missing for a number."}
LIMITS = {"lower": "The lower confidence limit.", "upper": "The upper confidence limit."}
SE_AND_LIMITS = {"se": "Its standard error.", **LIMITS}
BAND = {
    "band_lower": "The lower limit of the band that holds for all of the method's rows at once.",
    "band_upper": "The band's upper limit.",
}
MEASUREMENT = {
    **ID,
    **ORIGIN,
    **AGE,
    "measure": "weight or length.",
    "recorded": "The number in the file.",
    "unit": "Its unit.",
    "value": "The same in kilograms or centimetres.",
    "position": "lying or standing, if known or assumed.",
}
QUALITY = {
    **TERM,
    "metric": "AUC for two values, R² otherwise.",
    "score": "The metric's value.",
    "observed_mean": "The mean of the true values.",
    "imputed_mean": "The mean of the imputed ones.",
    "fewest": "The people who differ from the commonest value.",
}
HELD_OUT = {
    "pseudo_outcome": "ψ, averaged over repeats.",
    "residual": "The outcome less the held-out prediction for the person's own arm.",
}
INTERVAL = {
    "kind": "projection, or post_lasso, which ignores selection and is too narrow.",
    "estimate": "The interval's own centre.",
    **SE_AND_LIMITS,
    **BAND,
}
