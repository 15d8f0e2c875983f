rule _job:
    """What every other rule inherits. It is no target."""
    log:
        "results/job.log",
    conda:
        "../../envs/conda.yaml"
    threads: 1
    resources:
        **needs(),
    params:
        runner=runner,
    shell:
        COMMAND
