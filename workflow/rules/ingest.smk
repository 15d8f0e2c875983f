if STUDY.example:

    rule example:
        """Write the example's input files."""
        output:
            files=EXAMPLE_FILES,
        log:
            f"{LOGS}/example.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=growing(3000, 0),
            runtime=growing(10, 0.02),
        params:
            request=step("example"),
            runner=runner,
        shell:
            COMMAND


rule ingest:
    """Bring one site's raw files, or the trial's, to one vocabulary."""
    input:
        raw=raw("ingest"),
    output:
        people=f"{RESULTS}/ingest/{{source}}/people.parquet",
        measurements=f"{RESULTS}/ingest/{{source}}/measurements.parquet",
        codes=f"{RESULTS}/ingest/{{source}}/codes.parquet",
        payers=f"{RESULTS}/ingest/{{source}}/payers.parquet",
        files=f"{RESULTS}/ingest/{{source}}/files.parquet",
    log:
        f"{LOGS}/ingest_{{source}}.log",
    group:
        "source_{source}"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 12),
        runtime=growing(10, 0.02),
    params:
        request=step("ingest"),
        runner=runner,
    shell:
        COMMAND


rule link:
    """Read the links from participants to their EHR records."""
    input:
        raw=raw("link"),
        people=each(rules.ingest.output.people, RAW_TRIAL),
    output:
        links=f"{RESULTS}/ingest/links.parquet",
    log:
        f"{LOGS}/link.log",
    group:
        "source_trial"
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(1000, 4),
        runtime=growing(10, 0.02),
    params:
        request=step("link"),
        runner=runner,
    shell:
        COMMAND
