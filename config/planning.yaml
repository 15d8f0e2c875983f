# What to expect of a trial that has not yet been run: snakemake --cores 2 planning
# This example reads the survey table that `make run` exports.
planning:
  name: survey # results go to results/planning/survey/

  table: data/nsw/survey.csv # a row for each untreated person, described as in a study file
  outcome: re78 # a number, or 0/1
  # For a time to an event, outcome is its indicator; add time, horizon, and estimand or event, as in a study file.
  shared: [age, educ, black, hisp, marr, nodegree, re75] # what the trial will record
  external_only: [re74] # what it will not
  categorical: []

  effect: 1500 # the average effect, in the outcome's units
  patterns: [constant, linear, subgroup]
  modifier: age # what the effect varies with; the first shared covariate otherwise
  sizes: [200, 400, 800]
  propensity: 0.5
  method: safe_oscar # or mr_oscar or sr_oscar; each is compared with racer
  replicates: 50
  estimation: {repeats: 1} # as in a study file
