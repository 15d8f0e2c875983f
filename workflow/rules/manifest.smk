# Included after every other rule of a study, whose files it lists.


use rule _job as manifest with:
    """List every file with its hash, and the package versions and seeds."""
    input:
        everything=[path for name in STEPS for path in made(name)],
    output:
        manifest=f"{RESULTS}/manifest.json",
    log:
        f"{LOGS}/manifest.log",
    group:
        "finish"
    resources:
        **needs(memory=(1000, 0.2)),
    params:
        request=step("manifest"),
