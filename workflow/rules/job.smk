# A workflow that takes only some of our rules needs this one too, even under the name of the rule that it takes.
if workflow.modifier.rule_whitelist:
    workflow.modifier.rule_whitelist.add("_job")
    workflow.modifier.allow_rule_overwrite = True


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
