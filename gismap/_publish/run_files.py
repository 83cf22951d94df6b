"""The maps, layers and tables of one calculation, and the record that describes them."""

from pathlib import Path

from geopandas import GeoDataFrame

from gismap._assess.findings import Findings
from gismap._maps.calculation import Calculation, Layer
from gismap._maps.model import MapSpec
from gismap._message import Message
from gismap._publish.files import write_layers, write_maps, write_tables
from gismap._publish.provenance import provenance_of
from gismap._publish.record import CrsEntry, GridEntry, RunRecord, TileCounts


def write_results(calculation: Calculation, findings: Findings, folder: Path) -> RunRecord:
    """The record is returned and not yet written, since the scenarios have to be added to it."""
    folder.mkdir(parents=True, exist_ok=True)
    plan, workers = calculation.plan, calculation.workers
    study, inputs = plan.site.study, plan.site.inputs
    specs = {spec.name: spec for model in plan.models.values() for spec in model.maps}
    layers, tables = calculation.layers, calculation.tables
    if calculation.receivers is not None:
        layers = {"receivers": _receiver_layer(calculation.receivers, specs), **layers}
        tables = {"receivers": calculation.receivers.drop(columns="geometry"), **tables}
    table_entries = write_tables(tables, folder)
    maps, provenance = calculation.maps, provenance_of(inputs.files, findings.guessed_traffic)
    map_entries = write_maps(maps, folder, workers.progress, workers.threads, provenance) if maps else {}
    layer_entries = write_layers(layers, folder)
    return RunRecord(
        name=study.name,
        crs=CrsEntry.of(inputs.crs),
        grid=GridEntry.of(plan.grid) if plan.grid else None,
        settings=study,
        inputs=inputs.files,
        models={name: [spec.name for spec in model.maps] for name, model in plan.models.items()},
        maps=map_entries,
        layers=layer_entries,
        tables=table_entries,
        flags={model: dict(sorted(counts.items())) for model, counts in calculation.flag_counts.items()},
        warnings=plan.notes.warnings,
        notes=plan.notes.found,
        unverified_constants=list(plan.notes.unverified_tables),
        seconds={model: round(seconds, 4) for model, seconds in calculation.seconds.items()},
        tiles={
            model: TileCounts(how["computed"] + how["rescaled"], how["reused"], how["rescaled"])
            for model, how in calculation.tile_counts.items()
        },
        measured=findings.measured,
        assessment=findings.assessment,
        guessed_traffic=findings.guessed_traffic,
        specs=specs,
    )


def _receiver_layer(receivers: GeoDataFrame, specs: dict[str, MapSpec]) -> Layer:
    """Coloured by the first level that has no bands."""
    title = Message("output.receivers")
    shown = next((spec for spec in specs.values() if not spec.bands), None)
    return Layer(title, receivers, shown.style, shown.name) if shown else Layer(title, receivers)
