# Run on Slurm: mroscar run study.yaml --profile slurm
# docs/cluster.md says what a site must change. Each rule sets its own memory and time.
executor: slurm
jobs: 50
cores: 2 # the most that one group of short steps asks for
retries: 2 # each doubles the job's memory and time
latency-wait: 60 # seconds for a shared file system to show a job's output
rerun-incomplete: true
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
