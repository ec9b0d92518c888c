import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CEA_DATA_DIR", str(tmp_path / "server"))
    return tmp_path / "server"


@pytest.fixture
def no_chrome(monkeypatch):
    """Spares a test that writes reports the time it takes to draw their figures."""
    monkeypatch.setenv("CEA_CHROMIUM", "there-is-none")
