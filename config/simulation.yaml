# The simulation studies; docs/simulations.md has their designs and results.
#   snakemake --cores 2 simulations                        the paper's four studies, and two more
#   snakemake --cores 2 validation                         accuracy, coverage and the size of tests
#   snakemake --cores 2 planted                            the same in real populations; needs the extra `planted`
#   snakemake --cores 2 simulations --config preset=full   or replicates=40; likewise per_job, settings and validated
# For coverage and size alone, ask for results/simulations/summary/coverage.parquet or planted_coverage.parquet.
simulation:
  preset: quick
  # Replicates of each setting. Raising a number reuses the finished ones.
  quick: {simulations: 6, accuracy: 10, coverage: 20}
  full: {simulations: 100, accuracy: 100, coverage: 500}
  per_job: 25 # replicates in a job; it changes no result

  methods: [racer, sr_oscar, sr_oscar_shared, r_oscar, mr_oscar, safe_oscar]
  validated: [racer, mr_oscar, safe_oscar] # the methods of validation and planted
  # Settings for those two targets to run in place of their own, such as ["paper,size=250", "planted,clusters=40"].
  # src/mroscar/study/designs.py has the families and their fields.
  settings: []
  estimation: {seed: 0} # as in a study file; the seed also fixes the data
  paper_repeats: 1 # the paper cross-fits once; this applies to its design, the accuracy study aside

  v_effects: [0.3, 0.5, 0.7, 1.0, 1.3]
  sizes: [200, 300, 500, 750, 1000]
  shares: [0, 0.1, 0.2, 0.3, 0.4, 0.5] # of U and of V, in every pair that adds up to at most 0.8
  r2: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
