methods: [racer, sr_oscar, mr_oscar, safe_oscar] # also sr_oscar_shared and r_oscar

inference:
  subgroups: [food_insecure] # choose them before you look
  # modifiers: [food_insecure, wflz_baseline]   fewer give narrower intervals
  # bootstrap: 200

report:
  title: My study
  synthetic: true # remove this line for real data
  min_count: 11 # smaller counts are withheld
  labels:
    sex: Sex
    race: Race and ethnicity
    language: Language
    food_insecure: Food insecurity
    birth_weight: Birth weight (kg)
