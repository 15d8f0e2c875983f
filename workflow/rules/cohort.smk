rule clean:
    """Give each measurement a verdict, and score the visits by WHO's standards."""
    input:
        people=rules.ingest.output.people,
        measurements=rules.ingest.output.measurements,
    output:
        measurements=f"{RESULTS}/growth/{{source}}/measurements.parquet",
        visits=f"{RESULTS}/growth/{{source}}/visits.parquet",
        counts=f"{RESULTS}/growth/{{source}}/counts.parquet",
    log:
        f"{LOGS}/clean_{{source}}.log",
    group:
        "source_{source}"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(10, 0.02),
    params:
        request=step("clean"),
        runner=runner,
    shell:
        COMMAND


rule exclude:
    """Give each child of a site the first reason for exclusion that applies."""
    input:
        people=rules.ingest.output.people,
        codes=rules.ingest.output.codes,
        visits=rules.clean.output.visits,
        links=rules.link.output.links,
    output:
        exclusions=f"{RESULTS}/cohort/{{source}}/exclusions.parquet",
    log:
        f"{LOGS}/exclude_{{source}}.log",
    group:
        "source_{source}"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("exclude"),
        runner=runner,
    shell:
        COMMAND


rule interpolate:
    """Find each child's WFLz at baseline, 12 and 24 months."""
    input:
        people=rules.ingest.output.people,
        visits=rules.clean.output.visits,
    output:
        wflz=f"{RESULTS}/cohort/{{source}}/wflz.parquet",
    log:
        f"{LOGS}/interpolate_{{source}}.log",
    group:
        "source_{source}"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("interpolate"),
        runner=runner,
    shell:
        COMMAND


rule insure:
    """Binarize a site's insurance from the payers' text."""
    input:
        people=rules.ingest.output.people,
        payers=rules.ingest.output.payers,
    output:
        insurance=f"{RESULTS}/cohort/{{source}}/insurance.parquet",
    log:
        f"{LOGS}/insure_{{source}}.log",
    wildcard_constraints:
        source="(?!trial/)[^/]+",
    group:
        "source_{source}"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(10, 0.02),
    params:
        request=step("insure"),
        runner=runner,
    shell:
        COMMAND


rule insure_trial:
    """Binarize the participants' insurance, from the EHR where they are linked to it."""
    input:
        people=each(rules.ingest.output.people, ["trial"]),
        payers=each(rules.ingest.output.payers, ["trial"]),
        site_payers=each(rules.ingest.output.payers, SITES),
        links=rules.link.output.links,
    output:
        insurance=f"{RESULTS}/cohort/trial/insurance.parquet",
    log:
        f"{LOGS}/insure_trial.log",
    group:
        "prepare"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("insure"),
        runner=runner,
    shell:
        COMMAND


rule validate:
    """Check both samples against the schema. Analysis-ready tables enter here."""
    input:
        raw=raw("validate"),
        trial_people=each(rules.ingest.output.people, RAW_TRIAL),
        trial_wflz=each(rules.interpolate.output.wflz, RAW_TRIAL),
        trial_insurance=rules.insure_trial.output if "trial" in INSURED else [],
        site_people=each(rules.ingest.output.people, SITES),
        site_wflz=each(rules.interpolate.output.wflz, SITES),
        site_insurance=each(rules.insure.output.insurance, SITES if INSURED else []),
        site_exclusions=each(rules.exclude.output.exclusions, SITES),
    output:
        trial=f"{RESULTS}/analysis/trial.parquet",
        external=f"{RESULTS}/analysis/external.parquet",
        flow=f"{RESULTS}/analysis/flow.parquet",
        features=f"{RESULTS}/analysis/features.parquet",
    log:
        f"{LOGS}/validate.log",
    group:
        "prepare"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(10, 0.02),
    params:
        request=step("validate"),
        runner=runner,
    shell:
        COMMAND
