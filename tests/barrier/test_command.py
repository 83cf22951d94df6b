"""`gismap barrier`, from section files to the result folder."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from gismap._barrier import design
from gismap._cli import main
from gismap._folders import shipped
from gismap._notes import Notes
from gismap._publish.barrier import results
from gismap.models import bem

SAMPLES = shipped("sample_data") / "barriers"
KEYS = {
    "outline": "[[-0.06, 0], [-0.06, 0.8], [0.06, 0.8], [0.06, 0]]",
    "absorption": "[0.8, 0, 0]",
    "source": "[-2, 0.3]",
    "receivers": "[[3, 0.6], [7, 1.2]]",
    "frequencies": "[500, 125]",
}


def section(folder, file="wall.toml", **changes):
    lines = [f"{key} = {value}\n" for key, value in {**KEYS, **changes}.items() if value is not None]
    (folder / file).write_text("".join(lines), encoding="utf-8")
    return folder / file


def barrier(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["barrier", *map(str, arguments)])
    return stop.value.code


def solved(folder, notes=None, **changes):
    notes = notes or Notes()
    return design.solve(design.read_files([section(folder, **changes)], notes)[0], notes)


def test_the_papers_barrier_from_file_to_folder(tmp_path, capsys):
    assert barrier(SAMPLES / "paper.toml", "--out", tmp_path) == 0
    spectra, summary = (pd.read_csv(tmp_path / name) for name in ("insertion_loss.csv", "summary.csv"))
    assert list(spectra.columns) == ["frequency", "receiver_1", "receiver_2"]
    assert list(spectra.frequency[[0, 1, 15]]) == [125, 160, 4000]
    listed = [4.9, 6.6, 8.1, 9.7, 13.2, 19.2, 26.0, 25.5, 21.7, 13.2, 10.0, 14.0, 8.9, 5.7, 11.8, 20.5]
    assert list(spectra.receiver_1) == pytest.approx(listed, abs=0.3)

    # The published band shape, the listed losses, and the open ground's own dip at 2.4 kHz.
    shape = [-25.1, -22.3, -19.9, -17.6, -15.7, -13.9, -12.4, -11.1, -10.2, -9.6, -9.4, -9.5, -9.9, -10.7, -11.9, -13.5]
    detour = np.hypot(5, 0.9) - np.hypot(5, 0.3)
    ground = (1 + np.cos(2 * np.pi * np.array(bem.FREQUENCIES) * detour / 343)).reshape(16, 5).mean(axis=1)
    energy = 10 ** (np.array(shape) / 10) * ground
    expected = -10 * np.log10((energy * 10 ** (-np.array(listed) / 10)).sum() / energy.sum())
    assert summary.road_db[0] == pytest.approx(expected, abs=0.15)
    assert f"{summary.road_db[0]:.1f}" in capsys.readouterr().out
    for name in ("field.png", "insertion_loss.png"):
        assert len(np.unique(imread(tmp_path / name)[..., 0])) > 20
    assert any("asj.spectrum" in c for c in json.loads((tmp_path / "barrier.json").read_text())["unverified_constants"])


def test_sections_are_compared_and_names_stay_text(tmp_path):
    first = section(tmp_path, "a.toml", name='"=1+1 $\\\\bad{$ 遮音壁"')
    second = section(tmp_path, "_b.toml", frequencies="[250, 125]", receivers="[[3, 0.6]]")
    assert barrier(first, second, "--out", tmp_path / "out") == 0
    spectra = pd.read_csv(tmp_path / "out" / "insertion_loss.csv", index_col="frequency")
    assert spectra.columns[0].startswith("'=1+1") and spectra.columns[2] == "_b receiver_1"
    assert list(spectra.index) == [125, 250, 500]
    assert list(spectra.isna().sum()) == [1, 1, 1]
    assert spectra.iloc[0, 0] == spectra.iloc[0, 2]
    assert {"field_1.png", "field_2.png"} < {path.name for path in (tmp_path / "out").iterdir()}
    assert "differ in their source or receivers" in (tmp_path / "out" / "barrier.json").read_text(encoding="utf-8")


def test_earlier_results_and_foreign_files_stay_whole(tmp_path, monkeypatch, capsys):
    path, out = section(tmp_path, frequencies="[125]"), tmp_path / "out"
    out.mkdir()
    (out / "summary.csv").write_text("mine")
    assert barrier(path, "--out", out) == 2
    assert "summary.csv" in capsys.readouterr().err
    (out / "summary.csv").rename(out / "mine.csv")
    assert barrier(path, "--out", out) == 0
    before = {file.name: file.read_bytes() for file in out.iterdir()}
    monkeypatch.setattr(results, "plot_spectra", lambda *_: 1 / 0)
    assert barrier(section(tmp_path, frequencies="[250]"), "--out", out) == 1
    assert {file.name: file.read_bytes() for file in out.iterdir()} == before
    assert before["mine.csv"] == b"mine"


def test_every_sample_is_sound_and_leaves_nothing_to_a_default():
    paths = sorted(SAMPLES.glob("*.toml"))
    assert len(paths) >= 4
    for path in paths:
        notes = Notes()
        design.read_files([path], notes)
        assert not notes.warnings


def test_the_chart_takes_the_apparent_top(tmp_path):
    """Both lines of sight over this block rise 1 in 2, and meet 2.5 m up."""
    block = solved(tmp_path, outline="[[-1, 0], [-1, 2], [1, 2], [1, 0]]", source="[-5, 0]", receivers="[[5, 0]]")
    delta = 2 * np.hypot(5, 2.5) - 10
    assert block.path_differences == pytest.approx([delta])
    assert block.chart_losses == pytest.approx([20 + 10 * np.log10(delta)])
    assert np.isnan(block.low_barrier_losses).all()

    notes = Notes()
    low = solved(tmp_path, notes, source="[-2.06, 0]", receivers="[[1.94, 1.6], [3, 9], [-5, 1]]")
    assert low.chart_losses == pytest.approx([5, 0, np.nan], abs=0.01, nan_ok=True)
    foot = 2 + np.hypot(2, 1.6) - np.hypot(4, 1.6)
    assert foot > 0.0542 and low.low_barrier_losses[0] == pytest.approx(5, abs=0.01)
    assert any("[-5, 1]" in warning and "chart has no value" in warning for warning in notes.warnings)


def test_the_low_barrier_rule_takes_off_the_loss_over_the_foot(tmp_path):
    level = solved(tmp_path, source="[-4, 0]", receivers="[[10, 0]]")
    assert level.low_barrier_losses == pytest.approx(level.chart_losses - 5, abs=0.01)


def test_a_3_m_wall_is_within_3_db_of_the_chart(tmp_path):
    wall = solved(
        tmp_path,
        outline="[[-0.06, 0], [-0.06, 3], [0.06, 3], [0.06, 0]]",
        absorption="0",
        source="[-5, 0]",
        receivers="[[5, 1.2], [10, 1.2], [20, 1.2], [50, 1.2], [20, 4], [50, 4]]",
        frequencies=None,
    )
    assert wall.road_losses == pytest.approx(wall.chart_losses, abs=3)


def test_each_key_changes_the_result(tmp_path):
    usual = solved(tmp_path).losses
    assert abs(solved(tmp_path, absorption="0.8").losses - usual).max() > 0.3
    assert 0 < abs(solved(tmp_path, refinement="2").losses - usual).max() < 0.02
    assert solved(tmp_path, sound_speed="686", frequencies="[1000, 250]").losses == pytest.approx(usual)
    notes = Notes()
    by_frequency = solved(tmp_path, notes, absorption="[{ 1000 = 1, 250 = 0.6 }, 0, 0]").losses
    assert by_frequency[0] == pytest.approx(usual[0])
    assert by_frequency[1] == pytest.approx(solved(tmp_path, absorption="[0.6, 0, 0]").losses[1])
    assert "from 250 to 1000 Hz" in notes.warnings[0]
    assert (solved(tmp_path, notes, absorption=None).losses == solved(tmp_path, absorption="0").losses).all()
    assert any("every side is rigid" in warning for warning in notes.warnings)


def test_the_field_picture_agrees_with_the_receivers(tmp_path):
    file = design.read_files([section(tmp_path, frequencies="[125]")], Notes())[0]
    loss, _ = design.fields(file)
    at = abs(loss.heights - 0.6).argmin(), abs(loss.x - 3).argmin()
    assert loss.levels[at] == pytest.approx(design.solve(file, Notes()).losses[0, 0], abs=0.05)
    assert np.isnan(loss.levels[5, abs(loss.x).argmin()])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outline": "[[0, 0], [1, 1], [0, 1], [1, 0]]"}, "crosses or touches itself"),
        ({"outline": "[[0, 0], [0, 1], [1, -1], [1, 0]]"}, "below the ground"),
        ({"outline": "[[0, 0], [0, 800], [1, 800], [1, 0]]", "frequencies": None}, "the limit is 4000"),
        ({"outline": None}, "outline: it is missing"),
        ({"outline": "[0, 1, 2]"}, "outline: give a list of positions"),
        ({"outline": "[[0, 0, 0], [1, 1, 1]]"}, "is not a position"),
        ({"outline": "[[0, 0]"}, "not valid TOML"),
        ({"source": "[0, 0.4]"}, "source: [0, 0.4] is inside the barrier"),
        ({"source": '["-2", 0]'}, "source: '-2' is not a number"),
        ({"source": "[nan, 0]"}, "source: nan is not a number"),
        ({"source": None}, "give `source` and `receivers`"),
        ({"receivers": "[[3, 1], [0, 0.1]]"}, "receivers: [0, 0.1] is inside the barrier"),
        ({"receivers": "[3, 1]"}, "receivers: give a list of positions"),
        ({"receivers": str([[3, 1]] * 201)}, "limit of 200"),
        ({"absorption": "[0, 80, 0]"}, "absorption: side 2: 80 is outside 0 to 1"),
        ({"absorption": "[{ 125 = -0.1 }, 0, 0]"}, "absorption: side 1: -0.1 is outside 0 to 1"),
        ({"absorption": "[0.8, 0]"}, "2 values for 3 sides"),
        ({"absorption": "{ low = 0.1 }"}, "a table by frequency"),
        ({"absorption": "{ 31.5 = 0.1 }"}, '"31.5" = 0.1'),
        ({"absorption": "true"}, "not a number"),
        ({"frequencies": "[0, 125]"}, "frequencies: give a list"),
        ({"frequencies": "[125, 125.0]"}, "125 is given twice"),
        ({"frequencies": "125"}, "frequencies: give a list"),
        ({"sound_speed": "0"}, "sound_speed: 0 is outside"),
        ({"name": "3"}, "name: give some text"),
        ({"absorbtion": "0.5"}, "Did you mean 'absorption'"),
    ],
)
def test_a_bad_section_is_refused_before_any_solve(tmp_path, capsys, monkeypatch, changes, message):
    monkeypatch.delattr(bem, "scattered_field")
    assert barrier(SAMPLES / "paper.toml", section(tmp_path, **changes), "--out", tmp_path / "out") == 2
    errors = capsys.readouterr().err
    assert message in errors and "wall.toml" in errors and "Traceback" not in errors
    assert not (tmp_path / "out").exists()


def test_the_problems_of_all_files_come_together(tmp_path, capsys):
    twins = [section(tmp_path, file, name='"same"') for file in ("a.toml", "b.toml")]
    bad = section(tmp_path, absorption="[2, 0, -1]")
    assert barrier(*twins, bad, tmp_path / "absent.toml", tmp_path, "--out", tmp_path / "out") == 2
    assert capsys.readouterr().err.count("error: ") == 5
