name: raw
trial:
  enrolment: data/enrolment.csv
  visits: data/visits.csv
  links: data/links.csv
  treatment: {column: arm, treated: intervention, control: usual care}
  propensity: 0.5
external:
  sites:
    north:
      demographics: {files: data/north_patients.csv, columns: {id: mrn}}
      encounters: {files: data/north_encounters.csv, columns: {id: mrn}}
growth: {position: lying}
insurance:
  insured: [Medicaid, Commercial]
  uninsured: [Self-pay]
  unavailable: [Unavailable/No Payer]
outcome: {column: wflz_24m, better: lower}
covariates:
  shared: [sex, wflz_baseline]
  trial_only: [birth_weight]
  external_only: [insured]
methods: [racer, sr_oscar, sr_oscar_shared, r_oscar, mr_oscar, safe_oscar]
estimation: {folds: 2, repeats: 1, imputed_in_final: true}
report: {synthetic: true}
