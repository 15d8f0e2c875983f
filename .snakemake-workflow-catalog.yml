usage:
  mandatory-flags:
    desc: >-
      The steps run in Snakemake's own Python environment, so install the mroscar package there first.
      config/README.md describes the study file.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
