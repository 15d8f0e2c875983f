name: tables
trial:
  table: data/trial.csv
  id: id
  treatment: {column: a, treated: 1, control: 0}
  propensity: 0.5
  strata: [region]
external:
  table: data/external.csv
  id: id
  treatment: {column: a}
outcome: y
covariates:
  shared: [age, sex, region]
  trial_only: [literacy]
  external_only: [insured]
  categorical: [region]
methods: [racer, sr_oscar, sr_oscar_shared, r_oscar, mr_oscar, safe_oscar]
estimation: {folds: 2, repeats: 2}
inference:
  subgroups: [sex, age]
  bootstrap: 2
  score: data/new_people.csv
  score_id: id
report: {show_scores: true}
