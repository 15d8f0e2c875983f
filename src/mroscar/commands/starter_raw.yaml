# yaml-language-server: $schema=study.schema.json
# A study from raw extracts. It runs as it is, on synthetic files; point it at your own.
#   mroscar check study.yaml
#   mroscar run study.yaml --cores 2
# Paths are relative to the folder that you run in.
name: my_study # results go to results/my_study/

trial:
  # A row a participant: id, sex, birth_date, site, the arm and the covariates.
  # With randomization_date, nothing measured after it counts as baseline.
  enrolment: data/enrolment.csv
  # A row a visit: id, date (or age), weight, length.
  visits: data/visits.csv
  # Which EHR record is which participant's: id, patient.
  links: data/links.csv
  treatment: {column: arm, treated: intervention, control: usual care}
  propensity: 0.5 # the probability of treatment; or a column, or a number for each stratum
  # strata: [site]
  # cluster: clinic

external:
  sites:
    north: # as the trial's site column names it
      demographics:
        files: data/north_patients.csv # or a list, or a pattern such as "data/patients_*.xlsx"
        columns: {id: mrn} # our name: yours. A column that has our name needs no entry.
        # labels:
        #   sex: {male: 1, female: 2}
      encounters:
        files: data/north_encounters.csv
        columns: {id: mrn} # also date, weight, length, codes and payer
        weight_unit: kg # or g, lb, oz
        length_unit: cm # or in
        # missing_values: [refused]
        # date_order: mdy

growth:
  position: lying # assumed where none is recorded

exclusions:
  languages: [English, Spanish]
  early_weight_days: 21

insurance: # every payer in the files must be in one of these
  insured: [Medicaid, Commercial]
  uninsured: [Self-pay]
  unavailable: [Unavailable/No Payer]

outcome: {column: wflz_24m, better: lower} # or wflz_12m

covariates:
  shared: [sex, race, language, wflz_baseline] # in both sources
  trial_only: [food_insecure, birth_weight]
  external_only: [insured] # if the trial has it too, only r_oscar sees it
  # categorical: []       numeric codes to read as categories
  # missing: indicator    keep people with a missing covariate
