"""One tiny site, written inline."""

from mroscar.cohort.wflz import clean_and_score
from mroscar.records.ingest import ingest
from mroscar.study.site import Site
from mroscar.study.variables import Variables
from tests.helpers import write


def site(people, encounters, name="here", covariates=(), demographics=None, **settings):
    write(f"{name}/people.csv", people)
    write(f"{name}/encounters.csv", encounters)
    described = Site(
        demographics={"files": f"{name}/people.csv", **(demographics or {})},
        encounters={"files": f"{name}/encounters.csv", **settings},
    )
    return ingest(name, described.extract(), Variables(id="id", covariates=list(covariates)))


def scored(source, position="unknown"):
    return clean_and_score(source.people, source.measurements, position)
