"""The files that each example writes."""

FILES = {
    "greenlight": [
        *("trial/enrolment.csv", "trial/visits.csv", "trial/links.csv"),
        *("site_a/patients.csv", "site_a/encounters.csv"),
        *("site_b/demographics.txt", "site_b/vitals.txt", "site_b/diagnoses.txt", "site_b/coverage.txt"),
        *("site_c/children.csv", "site_c/visits.csv"),
        *("truth/effects.csv", "truth/errors.csv"),
    ],
    "nsw": ["trial.csv", "survey.csv"],
}
