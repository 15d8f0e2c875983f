# Helpers for the simulation and planning rules. Their settings are read only if one of those rules is needed.

from mroscar.study.designs import folder_of

SIMULATIONS = "results/simulations"
PLANNING = "results/planning/{name}"
SIMULATION_FIGURES = ("v_effect", "size", "mismatch", "r2", "imputation_risk")
prefixed = workflow.modifier.path_modifier.replace_prefix  # where a module's prefix puts a path


def simulation():
    return or_stop(lambda: CONFIGURATION.simulation)


def planning():
    return or_stop(lambda: CONFIGURATION.planning)


def replicate_files(target):
    keys = dict.fromkeys(key for keys in simulation().keys_by_study(target).values() for key in keys)
    folders = [f"{SIMULATIONS}/replicates/{target}/{folder_of(key)}" for key in keys]
    count, size = simulation().count(target), simulation().per_job
    blocks = {folder: replicate_blocks(prefixed(folder), count, size) for folder in folders}
    return [f"{folder}/{block}.parquet" for folder in folders for block in blocks[folder]]


def replicate_minutes(wildcards, attempt):
    return (10 + (int(wildcards.last) - int(wildcards.first)) // 2) * 2 ** (attempt - 1)


def planning_page(wildcards):
    return rules.summarize_planning.output.page.format(name=planning().name)
