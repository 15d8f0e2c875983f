# yaml-language-server: $schema=study.schema.json
# A study of analysis-ready tables, a row a person. It runs as it is, on synthetic files; point it at your own.
#   mroscar check study.yaml
#   mroscar run study.yaml --cores 2
# Paths are relative to the folder that you run in.
name: my_study # results go to results/my_study/

trial:
  table: data/trial.csv # or {files: ..., sheet: ..., columns: ..., missing_values: ...}
  id: id # the row number otherwise
  treatment: {column: treated, treated: 1, control: 0}
  propensity: 0.5 # the probability of treatment; or a column, or a number for each stratum
  # strata: [site]
  # cluster: clinic

external:
  table: data/ehr.csv
  # treatment: as above. Left out, everyone is a control.

outcome: {column: wflz_24m, better: lower} # any number, or 0/1

covariates:
  shared: [sex, race, wflz_baseline] # in both tables
  trial_only: [food_insecure, birth_weight]
  external_only: [insured] # if the trial has it too, only r_oscar sees it
  # categorical: []       numeric codes to read as categories
  # missing: indicator    keep people with a missing covariate
