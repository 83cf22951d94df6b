import pytest

from tests.assess.ramp import RampModel


@pytest.fixture
def ramp_noise(monkeypatch):
    monkeypatch.setattr("gismap._maps.noise.build", RampModel, raising=False)


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    """The report and the QGIS project have their own tests, and take most of a small run's time."""
    monkeypatch.setattr("gismap._publish.present.present_run", lambda *_: None)
