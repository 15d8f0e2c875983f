# Helpers for the simulation and planning rules. Their settings are read only if one of those rules is needed.

SIMULATIONS = "results/simulations"
PLANNING = "results/planning/{name}"
# Snakemake hands wildcards to a cluster job as name=value,name=value, so a value may hold neither sign.
TO_FOLDER, TO_KEY = str.maketrans(",=", "+-"), str.maketrans("+-", ",=")
SIMULATION_FIGURES = ("v_effect", "size", "mismatch", "r2", "imputation_risk")


def simulation():
    return or_stop(lambda: CONFIGURATION.simulation)


def planning():
    return or_stop(lambda: CONFIGURATION.planning)


def setting_keys(*targets):
    studies = {name: designs for target in targets for name, designs in simulation().studies(target).items()}
    return {name: [design.key() for design in designs] for name, designs in studies.items()}


def replicate_files(target):
    keys = dict.fromkeys(key for keys in setting_keys(target).values() for key in keys)
    folders = [f"{SIMULATIONS}/replicates/{target}/{key.translate(TO_FOLDER)}" for key in keys]
    count, size = simulation().count(target), simulation().per_job
    return [f"{folder}/{block}.parquet" for folder in folders for block in replicate_blocks(folder, count, size)]


def replicate_request(wildcards):
    key = wildcards.setting.translate(TO_KEY)
    return request("replicate", wildcards, {"key": key, **simulation().job_settings(wildcards.target, key)})


def replicate_minutes(wildcards, attempt):
    return (10 + (int(wildcards.last) - int(wildcards.first)) // 2) * 2 ** (attempt - 1)


def planning_page(wildcards):
    return rules.summarize_planning.output.page.format(name=planning().name)


def trials_request(wildcards):
    scenarios = planning().model_dump(exclude={"name", "table", "synthetic"})
    settings = {
        "scenarios": scenarios | {"sizes": [int(wildcards.size)]},
        "table": planning().table.model_dump(exclude_unset=True),
    }
    return request("simulate_trials", wildcards, settings, planning().table.paths())
