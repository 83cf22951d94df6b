from types import SimpleNamespace

import pytest

from gismap._cli import main
from gismap._maps.tiling import cache, workers
from tests.pipeline import analytic


@pytest.fixture(autouse=True)
def tile_folder(tmp_path_factory, monkeypatch):
    """An empty tile cache for each test. Compiled kernels stay where they are."""
    folder = tmp_path_factory.mktemp("cache") / "tiles"
    folder.mkdir()
    monkeypatch.setattr(cache, "cache_folder", lambda purpose: folder)
    monkeypatch.setattr(workers, "WORTH_KEEPING", 0)
    return folder


@pytest.fixture
def tones(monkeypatch):
    """The analytic model in place of the real ones."""
    analytic.install(monkeypatch.setattr)


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return run
