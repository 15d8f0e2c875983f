# Real data: the National Supported Work experiment, borrowing from Current Population Survey controls.
name: nsw

example: {name: nsw, folder: data/nsw} # exports the two tables from the package causaldata

trial:
  table: data/nsw/trial.csv
  treatment: {column: treat, treated: 1, control: 0}

external:
  table: data/nsw/survey.csv

outcome: {column: re78, label: earnings in 1978, unit: dollars}

covariates:
  shared: [age, educ, black, hisp, marr, nodegree, re75]
  external_only: [re74] # the trial has it too, but only r_oscar may see it

methods: [racer, sr_oscar, sr_oscar_shared, r_oscar, mr_oscar, safe_oscar]

inference:
  subgroups: [nodegree, marr, age]

report:
  title: Who benefits from job training?
  description: >-
    The National Supported Work experiment and Current Population Survey controls, in the samples of
    Dehejia and Wahba (1999) after LaLonde (1986), from the Python package causaldata. Earnings in
    1974 are masked in the trial.
  arms: {treated: job training, control: no training}
  labels:
    age: Age (years)
    educ: Education (years)
    black: Black
    hisp: Hispanic
    marr: Married
    nodegree: No high-school degree
    re75: Earnings in 1975 ($)
    re74: Earnings in 1974 ($)
    "0": "No"
    "1": "Yes"
