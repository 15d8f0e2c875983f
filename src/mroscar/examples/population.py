"""Synthetic infants shaped like those of Greenlight Plus. No real child is behind any of them.

The effect is known: −0.19 on average in the trial's population, and larger with food insecurity, as published.
Every other coefficient is an invention of plausible size.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

AVERAGE_EFFECT = -0.19
SITES = [f"site_{letter}" for letter in "abcdef"]
RACES = ["Hispanic", "Non-Hispanic White", "Non-Hispanic Black", "Other"]
INCOMES = ["Under $20,000", "$20,000-$49,999", "$50,000-$99,999", "$100,000 or more"]
EDUCATIONS = ["Less than high school", "High school", "Some college", "College degree"]
_TRIAL_RACES, _EHR_RACES = (0.45, 0.20, 0.16, 0.19), (0.20, 0.47, 0.22, 0.11)
_SPANISH_IF_HISPANIC = 0.7
_FOOD_INSECURE_BY_INCOME = np.array([0.32, 0.20, 0.08, 0.02])
_INCOME_SHARES = (0.27, 0.33, 0.22, 0.18)
_INSURED_AT_SITE = np.array([-0.85, 0.05, -0.2, -0.5, -0.5, -0.5])
_INSURED_BY_RACE = np.array([-0.3, 0.3, 0.0, 0.0])
_SITE_GROWTH = np.array([0.0, 0.08, -0.06, 0.1, -0.1, 0.04])
_RACE_GROWTH = np.array([0.22, 0.0, 0.08, -0.05])


def children(site: np.ndarray, in_trial: bool, rng: np.random.Generator, heterogeneity: float = 1) -> pd.DataFrame:
    """A child for each entry of `site`, with covariates, untreated WFLz at three ages, and their own effect."""
    size = len(site)
    race = rng.choice(4, size, p=_TRIAL_RACES if in_trial else _EHR_RACES)
    spanish = (race == 0) & (rng.random(size) < _SPANISH_IF_HISPANIC)
    male = rng.random(size) < 0.5
    income = rng.choice(4, size, p=_INCOME_SHARES)
    education = np.clip(np.round(0.5 * income + 0.9 - 0.5 * spanish + rng.normal(0, 0.8, size)), 0, 3).astype(int)
    food_insecure = rng.random(size) < _FOOD_INSECURE_BY_INCOME[income]
    baseline, length_z = rng.normal(-0.3, 0.95, size), rng.normal(0.1, 0.9, size)
    insured = rng.random(size) < expit(_INSURED_AT_SITE[site] + _INSURED_BY_RACE[race] - 0.5 * spanish)
    untreated = (
        (0.62 if in_trial else 0.5)
        + 0.24 * baseline
        + 0.1 * length_z
        + 0.06 * male
        + 0.1 * spanish
        - 0.15 * insured
        + 0.12 * food_insecure
        - 0.04 * education
        + _SITE_GROWTH[site]
        + _RACE_GROWTH[race]
        + rng.normal(0, 1.0, size)
    )
    departure = (
        -0.35 * (food_insecure - _FOOD_INSECURE_BY_INCOME @ _INCOME_SHARES)
        - 0.12 * (baseline + 0.3)
        - 0.15 * (spanish - _TRIAL_RACES[0] * _SPANISH_IF_HISPANIC)
    )
    return pd.DataFrame(
        {
            "site": pd.Categorical.from_codes(site, SITES),
            "sex": pd.Categorical.from_codes(male * 1, ["female", "male"]),
            "race": pd.Categorical.from_codes(race, RACES),
            "language": pd.Categorical.from_codes(spanish * 1, ["English", "Spanish", "Arabic", "Vietnamese"]),
            "income": pd.Categorical.from_codes(income, INCOMES),
            "education": pd.Categorical.from_codes(education, EDUCATIONS),
            "food_insecure": food_insecure * 1,
            "health_literacy": np.clip(np.round(2.4 + 0.6 * education + rng.normal(0, 1.4, size)), 0, 6),
            "birth_weight": np.round(3.35 + 0.33 * length_z + 0.25 * baseline + rng.normal(0, 0.1, size), 2),
            "insured": insured * 1,
            "length_z": length_z,
            "wflz_baseline": baseline,
            "wflz_12m": 0.7 * untreated + 0.15 * baseline + rng.normal(0, 0.5, size),
            "wflz_24m": untreated,
            "effect": AVERAGE_EFFECT + heterogeneity * departure,
        }
    )
