"""Empty layers whose QGIS forms have drop-downs, units and range checks."""

import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pyogrio.raw
from pyproj import CRS

from gismap._catalogue import phrase
from gismap._read.schema import FieldSpec, layer_specs
from gismap._study.study import Study

_GEOMETRY = {"point": "Point", "line": "LineString", "polygon": "MultiPolygon", "none": None}
_DTYPES = {"number": "float64", "integer": "int32"}
_QGIS_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how a drop-down stores "no value"


def template_fields(layer: str) -> dict[str, FieldSpec]:
    periods = Study.model_fields["periods"].default
    fields: dict[str, FieldSpec] = {}
    for name, field in layer_specs()[layer].fields.items():
        # Traffic and limits differ by period as a rule, speeds and powers only now and then.
        split = field.by_period and field.unit != "km/h" and layer not in ("noise_sources", "traffic")
        if field.template:
            fields |= {f"{name}_{period}": field for period in periods} if split else {name: field}
    return fields


def write_templates(path: Path, layers: list[str], crs: CRS) -> Path:
    for layer in layers:
        spec = layer_specs()[layer]
        fields, geometry = template_fields(layer), _GEOMETRY[spec.template_geometry or spec.geometry]
        pyogrio.raw.write(
            path,
            np.empty(0, object) if geometry else None,
            [np.empty(0, _DTYPES.get(field.type, object)) for field in fields.values()],
            list(fields),
            layer=layer,
            driver="GPKG",
            geometry_type=geometry,
            crs=crs.to_wkt() if geometry else None,
            dataset_options={"VERSION": "1.2"},
            layer_options={"DESCRIPTION": layer_specs()[layer].description},
        )
    store_styles(path, {layer: _form(layer) for layer in layers})
    return path


def store_styles(path: Path, styles: dict[str, str]) -> None:
    """Each layer's QML, which QGIS then takes as its default."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "CREATE TABLE IF NOT EXISTS layer_styles "
            "(id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, "
            "f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, "
            "styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME)"
        )
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
        database.executemany(
            "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, "
            "styleQML, useAsDefault) VALUES ('', '', ?, ?, 'gismap', ?, 1)",
            [(layer, "" if layer_specs()[layer].geometry == "none" else "geom", qml) for layer, qml in styles.items()],
        )


def _form(layer: str) -> str:
    root = Element("qgis", version="3.22.0", styleCategories="Fields|Forms")
    widgets, aliases, constraints, checks = (
        SubElement(root, tag) for tag in ("fieldConfiguration", "aliases", "constraints", "constraintExpressions")
    )
    SubElement(SubElement(widgets, "field", name="fid"), "editWidget", type="Hidden")
    for index, (name, field) in enumerate(template_fields(layer).items(), 1):
        _widget(SubElement(widgets, "field", name=name), field)
        SubElement(aliases, "alias", field=name, index=str(index), name=_label(name, field))
        check = _check(name, field)
        # Flags and strengths as QGIS counts them: 1 is "not null" and 4 "expression"; strength 1 is binding.
        SubElement(
            constraints,
            "constraint",
            field=name,
            constraints=str(int(field.required) + 4 * bool(check)),
            notnull_strength=str(int(field.required)),
            unique_strength="0",
            exp_strength=str(int(bool(check))),
        )
        rule = phrase("general.about", subject=field.description, text=field.allowed_range())
        SubElement(checks, "constraint", field=name, exp=check, desc=rule)
    return tostring(root, encoding="unicode")


def _label(name: str, field: FieldSpec) -> str:
    label = phrase("init.band", frequency=name) if name[0].isdigit() else name
    if field.unit:
        label = phrase("init.with_unit", label=label, unit=field.unit)
    if field.default is None or field.quiet:
        return label
    return phrase("init.with_default", label=label, default=field.written_default())


def _widget(parent: Element, field: FieldSpec) -> None:
    choices = ["yes", "no"] if field.type == "yes_no" else [*field.choices, *field.suggestions]
    widget = SubElement(parent, "editWidget", type="ValueMap" if choices else "TextEdit")
    options = SubElement(SubElement(widget, "config"), "Option", type="Map")
    if choices:
        entries = SubElement(options, "Option", type="List", name="map")
        for shown, value in {phrase("init.blank"): _QGIS_NULL, **{choice: choice for choice in choices}}.items():
            SubElement(SubElement(entries, "Option", type="Map"), "Option", type="QString", name=shown, value=value)


def _check(name: str, field: FieldSpec) -> str:
    bounds = ((">=", field.min), (">", field.above), ("<=", field.max))
    tests = [f'"{name}" {sign} {limit:.10g}' for sign, limit in bounds if limit is not None]
    return f'"{name}" IS NULL OR ({" AND ".join(tests)})' if tests and field.numeric else ""
