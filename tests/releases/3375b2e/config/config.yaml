# A study shaped like Greenlight Plus, from raw extracts. The data are synthetic.
# config/README.md describes every key.
name: greenlight_demo

example: {name: greenlight, folder: data/greenlight_demo} # writes the files below; your study has no such line

trial:
  enrolment:
    files: data/greenlight_demo/trial/enrolment.csv
    columns:
      id: study_id
      birth_date: child_dob
      randomization_date: rand_date
      sex: child_sex
      race: race_eth
      payer: insurance # used only for participants with no EHR record
    labels:
      sex: {male: 1, female: 2}
  visits:
    files: data/greenlight_demo/trial/visits.csv
    columns: {id: study_id, date: visit_date, weight: weight_kg, length: length_cm}
  links:
    files: data/greenlight_demo/trial/links.csv
    columns: {id: study_id, patient: record}
  treatment: {column: arm, treated: Clinic + digital, control: Clinic only}
  propensity: 0.5
  strata: [site]

external:
  sites:
    site_a: # a row a visit; ounces, and lengths such as 1' 8.5"
      demographics:
        files: data/greenlight_demo/site_a/patients.csv
        columns: {id: PAT_ID, race: RACE_ETHNICITY}
      encounters:
        files: data/greenlight_demo/site_a/encounters.csv
        columns: {id: PAT_ID, date: CONTACT_DATE, length: HEIGHT, codes: DX_CODES}
        weight_unit: oz
    site_b: # a row a measurement; codes and payers in tables of their own
      demographics:
        files: data/greenlight_demo/site_b/demographics.txt
        columns: {id: mrn, birth_date: dob, sex: gender, language: lang}
        labels:
          race:
            Hispanic: Hispanic or Latino
            Non-Hispanic White: White, non-Hispanic
            Non-Hispanic Black: Black, non-Hispanic
            Other: Other
      encounters:
        files: data/greenlight_demo/site_b/vitals.txt
        columns: {id: mrn, date: taken_on, measure: vital, value: result, unit: units}
      diagnoses:
        files: data/greenlight_demo/site_b/diagnoses.txt
        columns: {id: mrn, date: dx_date, codes: code}
      payers:
        files: data/greenlight_demo/site_b/coverage.txt
        columns: {id: mrn, payer: plan}
    site_c: # ages in place of dates; pounds and inches
      demographics:
        files: data/greenlight_demo/site_c/children.csv
        columns: {id: child, sex: female}
        labels:
          sex: {male: 0, female: 1}
      encounters:
        files: data/greenlight_demo/site_c/visits.csv
        columns: {id: child, age: age_days, weight: weight_lb, length: length_in, codes: cpt}
        weight_unit: lb
        length_unit: in

growth:
  position: lying

insurance:
  insured: [Medicaid, State Medicaid, Commercial, Private plan]
  uninsured: [Self-pay, Self pay]
  unavailable: [Unavailable/No Payer]

outcome: {column: wflz_24m, better: lower}

covariates:
  shared: [site, sex, race, language, wflz_baseline]
  trial_only: [birth_weight, education, income, food_insecure, health_literacy]
  external_only: [insured] # the trial has it too, but only r_oscar may see it

methods: [racer, sr_oscar, sr_oscar_shared, r_oscar, mr_oscar, safe_oscar]

estimation:
  imputed_in_final: true # as in section 5 of the paper

inference:
  subgroups: [food_insecure, language, sex, wflz_baseline]

report:
  title: Who benefits from a digital intervention on infant growth?
  description: >-
    Modelled on the Greenlight Plus trial, whose data are private. The true average effect in
    these data is −0.19.
  synthetic: true
  labels:
    site: Site
    site_a: A
    site_b: B
    site_c: C
    site_d: D
    site_e: E
    site_f: F
    sex: Sex
    race: Race and ethnicity
    language: Language
    birth_weight: Birth weight (kg)
    education: Caregiver's education
    income: Household income
    food_insecure: Food insecurity
    health_literacy: Health literacy (0–6)
  order:
    education: [Less than high school, High school, Some college, College degree]
    income: ["Under $20,000", "$20,000-$49,999", "$50,000-$99,999", "$100,000 or more"]
