"""`mroscar check`: the workflow's steps up to validation, in memory, with every fault collected."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mroscar.base.doubts import doubts_in
from mroscar.base.errors import Faults, InputError, printable
from mroscar.cohort.assembly import Samples, assemble, with_derived
from mroscar.cohort.exclusions import exclude, language_notes
from mroscar.cohort.insurance import late_payer_notes, payer_notes, site_insurance, trial_insurance
from mroscar.cohort.profiles import read_profiles
from mroscar.cohort.wflz import clean_and_score, cleaning_notes, wflz_at_targets
from mroscar.commands.understood import understood
from mroscar.inference.projection import modifiers_of
from mroscar.inference.subgroups import subgroups_of
from mroscar.pipeline.configuration import Configuration, pop_sections
from mroscar.records.ingest import Source, ingest
from mroscar.records.links import read_links
from mroscar.samples.analysis_table import analysed, prepare
from mroscar.samples.checks import check_size, masked_notes
from mroscar.simulation.pool_table import read_planning_table
from mroscar.study.cohort import TRIAL
from mroscar.study.model import Study
from mroscar.study.parsing import parse, without_unknown_keys
from mroscar.study.yaml_text import read_yaml


@dataclass
class Findings:
    faults: Faults = field(default_factory=Faults)
    notes: list[str] = field(default_factory=list)
    samples: Samples | None = None
    """None after a fault, or for a file with no study in it."""
    study: Study | None = None

    def lines(self) -> list[str]:
        faults, accepted = self.faults.messages, self.study.accept_warnings if self.study else []
        if faults:  # they may keep an accepted warning from coming to light
            accepted = [doubt.key for doubt in doubts_in(self.notes) if doubt.key and doubt.key in accepted]
        doubts = doubts_in(self.notes, accepted)
        lines = list(understood(self.study, self.samples)) if self.study and self.samples else []
        lines += [doubt.line() if doubt.stands else f"Note: {doubt.line()}" for doubt in doubts]
        lines = [printable(line) for line in lines]
        if faults:
            return [*lines, *faults, f"{_several(len(faults), 'fault')}. Mending them may bring others to light."]
        if standing := sum(doubt.stands for doubt in doubts):
            lines.append(
                f"{_several(standing, 'warning')} could change the answer. Mend the cause; or, if the data are right, "
                "list the key in brackets under accept_warnings."
            )
        if self.samples is None:
            return [*lines, "No faults."]
        sizes = [
            f"{len(analysed(people)):,} of {len(people):,} {source}"
            for people, source in (
                (self.samples.trial, "people from the trial"),
                (self.samples.external, "from the external data"),
            )
            if people is not None and len(people)
        ]
        return [*lines, f"No faults. The analysis has {', and '.join(sizes)}."]


def _several(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def check_file(path: str) -> Findings:
    """A study file that can be read at all has its inputs checked too, whatever else is wrong with it."""
    values, found = read_yaml(path), Findings()
    faults, sections = found.faults, pop_sections(values)
    _check_sections(Configuration(None, None, sections, {}, path), found)
    if sections and not values:
        return found
    values = without_unknown_keys(Study, values, path, faults)
    with faults.collect():
        study = parse(Study, values, path)
        for contradiction in study.contradictions():
            faults.add(f"{path}, {contradiction}")
        absent = [file for file in study.paths() if not Path(file).is_file()]
        if absent and set(absent) <= set(study.generated()):
            raise InputError(
                f"{path}: the example's files are written by its first run, so there are none to check yet."
            )
        if len(set(names := study.covariates.names())) == len(names):
            return check_study(study, found)
    return found


def _check_sections(configuration: Configuration, found: Findings) -> None:
    if "simulation" in configuration.sections:
        with found.faults.collect():
            configuration.simulation  # noqa: B018 (reading it validates it)
    if "planning" in configuration.sections:
        with found.faults.collect():
            read_planning_table(configuration.planning.table, configuration.planning, found.notes)


def check_study(study: Study, found: Findings | None = None) -> Findings:
    """A check that needs what an earlier fault spoiled is passed over. All the others still run."""
    found = found or Findings()
    found.study = study
    people = _raw_people(study, found)
    with found.faults.collect():
        trial = people.pop(TRIAL, None)
        found.samples = assemble(study.sample_settings(), trial, list(people.values()), found.faults)
        _check_analysis(study, found.samples, found)
    return found


def _raw_people(study: Study, found: Findings) -> dict[str, pd.DataFrame]:
    faults, sources = found.faults, dict[str, Source]()
    for name, extract in study.extracts().items():
        with faults.collect():
            sources[name] = ingest(name, extract, study.variables(name == TRIAL))
            found.notes += sources[name].notes
    links = read_links(None, None, [], [])
    if TRIAL in sources or study.trial.table:
        with faults.collect():
            participants = sources[TRIAL].people if TRIAL in sources else None
            links = read_links(
                study.trial.links, participants, list(study.external.sites), found.notes, study.trial.has_everyone()
            )
    people = {}
    for name, source in sources.items():
        measurements, visits = clean_and_score(source.people, source.measurements, study.growth.position)
        found.notes += cleaning_notes(name, measurements)
        exclusions = insurance = None
        if name != TRIAL:
            found.notes += language_notes(name, source.people, study.exclusions)
            with faults.collect():
                exclusions = exclude(
                    source.people, visits, source.codes, links[links["site"] == name], study.exclusions
                )
        if study.uses_insurance():
            found.notes += payer_notes(name, source.payers) if name != TRIAL else []
            with faults.collect():
                insurance = _insurance(study, name, sources, links)
                found.notes += late_payer_notes(source.people, insurance) if name == TRIAL else []
        people[name] = with_derived(
            source.people, wflz_at_targets(source.people, visits, study.growth), insurance, exclusions
        )
    return people


def _insurance(study: Study, name: str, sources: dict[str, Source], links: pd.DataFrame) -> pd.DataFrame:
    own = sources[name]
    if name != TRIAL:
        return site_insurance(own.people, own.payers, study.insurance)
    at_sites = {site: source.payers for site, source in sources.items() if site != TRIAL}
    return trial_insurance(own.people, own.payers, links, at_sites, study.insurance)


def _check_analysis(study: Study, samples: Samples, found: Findings) -> None:
    covariates, inference = study.covariates, study.inference
    gaps = covariates.missing == "indicator"
    found.notes += samples.notes
    apart = study.sample_settings().kept_apart
    data = prepare(samples.trial, samples.external_if_any, covariates.blocks(), covariates.categorical, gaps, apart)
    found.notes += data.notes
    with found.faults.collect():
        check_size(data.trial, study.estimation.folds)
    with found.faults.collect():
        found.notes += masked_notes(data.rows, data.features, study.methods)
    with found.faults.collect():
        found.notes += modifiers_of(data.trial, data.rows, data.features, inference.modifiers).notes
    found.notes += subgroups_of(data.trial, data.rows, data.features, inference.subgroups).notes
    if inference.score:
        seen = [*covariates.trial_only, *covariates.shared]
        trial = analysed(samples.trial)
        read_profiles(inference.score, inference.score_id, trial, seen, covariates.external_only, gaps, found.notes)
