import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


def pytest_collection_modifyitems(items):
    """Whole runs go first, so that the quick files fill the gaps and the workers finish together."""
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "releases", "disclosure"))
