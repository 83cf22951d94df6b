"""The first page: what was found, and what a reader must know before relying on it."""

from collections import Counter
from collections.abc import Callable, Iterator

from geopandas import GeoDataFrame

from gismap._catalogue import words
from gismap._maps.flags import meaning
from gismap._maps.model import Flag
from gismap._publish.records import MODEL_TITLES, Record
from gismap._publish.report.blocks import (
    MISSING,
    Block,
    Cell,
    Items,
    Table,
    Text,
    count_over,
    counted,
    excess,
    hectares,
    level,
    number,
    sentences,
    share,
)
from gismap._publish.report.changes import change_in_words
from gismap._publish.report.levels import is_main
from gismap._publish.report.measured import agreement

_MOST_DOUBTS = 4  # about the input; the last section has them all
_NO_ZONES = "default: assessment: there is no zones layer"
_ORDINARY_FLAGS = ("inside_building", "no_source_in_range")


def findings_blocks(record: Record, receivers: GeoDataFrame | None) -> Iterator[Block]:
    assessment = record.get("assessment", {})
    if scenario := record.get("scenario"):
        yield Items(scenario["changes"], f"This is the scenario “{scenario['title']}”")
    partly = "Some limits were not compared." * bool(assessment.get("criteria") and assessment["not_compared"])
    yield Text(sentences(_verdict(assessment), partly), lead=True)
    if assessment.get("criteria"):
        yield _criteria(assessment)
    yield from _levels(record, receivers)
    others = [
        sentences(
            f"{entry['title']}: {change_in_words(entry)}",
            "Mind its warnings, under Scenarios." * bool(entry["warnings"]),
        )
        for entry in record.get("scenarios", {}).values()
    ]
    if roadside := assessment.get("roadside"):
        judged = roadside["dwellings"] - roadside["no_limit"] - roadside["not_assessed"]
        if judged > 0:
            others.insert(
                0,
                f"Of {counted(judged, 'dwelling')} assessed within {roadside['within_m']:g} m of a road, "
                f"{share(roadside['meets_both'], judged)} meet the noise limits by day and by night.",
            )
    yield Items([*others, *map(agreement, record.get("measured", {}).values())])
    yield Items(list(_cautions(record, assessment)), "Before you rely on these figures")


def _verdict(assessment: Record) -> str:
    if not assessment.get("criteria"):
        return "Levels were predicted, but not compared with any limit."
    homes, criteria = assessment.get("homes"), assessment["criteria"].values()
    keys = ("over_area_m2", "receivers_over", "buildings_over")
    exceeded = [entry["title"] for entry in criteria if any(entry.get(key) for key in keys)]
    if (
        homes
        and (judged := homes["dwellings"] - homes["dwellings_not_assessed"] - homes["dwellings_without_limit"]) > 0.005
    ):
        if not homes["dwellings_over"]:
            elsewhere = "A limit is exceeded in other places." * bool(exceeded)
            return sentences(f"No dwelling is over a limit, of {number(judged)} assessed.", elsewhere)
        return (
            f"Over a limit: {count_over(homes['dwellings_over']).text} of {counted(judged, 'assessed dwelling')} "
            f"({share(homes['dwellings_over'], judged)}), home to about "
            f"{counted(homes['people_over'], 'person', 'people')}."
        )
    if exceeded:
        return f"A limit is exceeded for: {'; '.join(exceeded)}."
    if any(entry.get("assessed_area_m2") for entry in criteria):
        return "No limit is exceeded on the land that was assessed."
    return "No land or dwelling with a limit was assessed, and no receiver is over a limit."


def _criteria(assessment: Record) -> Table:
    criteria = assessment["criteria"].values()
    columns: dict[str, tuple[str, Callable[[float | None], str | Cell]]] = {
        "dwellings_over": ("Dwellings over", count_over),
        "people_over": ("People over", count_over),
        "receivers_over": ("Receivers over", count_over),
        "over_area_m2": ("Land over, ha", hectares),
        "assessed_area_m2": ("Land assessed, ha", hectares),
        "highest_excess": ("Highest excess on land, dB", excess),
    }
    used = {key: column for key, column in columns.items() if any(key in entry for entry in criteria)}
    return Table(
        "Against the limits",
        ["Level", "Hours", *(title for title, _ in used.values())],
        [
            [
                entry["title"],
                (entry["hours"] or MISSING) + ("" if entry["hours_match"] else " (differ: see below)"),
                *(shown(entry.get(key)) for key, (_, shown) in used.items()),
            ]
            for entry in criteria
        ],
        words=2,
        note=f"Limits: {assessment['limits']['title']}. Excess is level minus limit.",
    )


def _levels(record: Record, receivers: GeoDataFrame | None) -> Iterator[Table]:
    rows = []
    for name, entry in record["specs"].items():
        if is_main(name):
            row = [entry["title"], entry["unit"]]
            row += [level(record["maps"][name]["highest"])] if record["maps"] else []
            if receivers is not None:
                heard = receivers[name].dropna()
                row += [level(heard.max()), str(receivers["id"][heard.idxmax()])] if len(heard) else [MISSING] * 2
            rows.append(row)
    header = ["Level", "Unit", *["On the map"] * bool(record["maps"])]
    header += ["At a receiver", "Receiver"] * (receivers is not None)
    note = "The highest level on a map is usually on the road or at the source itself." * bool(record["maps"])
    yield Table("Highest levels", header, rows, words=2, note=note)


def _cautions(record: Record, assessment: Record) -> Iterator[str]:
    maps = record["maps"]
    if empty := [s["title"] for n, s in record["specs"].items() if maps and is_main(n) and maps[n]["highest"] is None]:
        yield f"No source reaches any cell of these maps: {'; '.join(empty)}."
    if any(warning.startswith(_NO_ZONES) for warning in record["warnings"]):
        yield "No zones were given, so the limits of one assumed area type are applied to all land."
    for name, why in assessment.get("not_compared", {}).items():
        yield f"The limit for {name} was not compared: {why}."
    for entry in assessment.get("criteria", {}).values():
        if not entry["hours_match"]:
            yield f"{entry['title']}: {entry['note'].rstrip('.')}."
    if assessment.get("beyond_map"):
        yield "Land over a limit reaches the edge of the map, so its true area is larger than stated."
    about_input = tuple(f"doubt: {layer}" for layer in record["inputs"])
    doubts = [warning.removeprefix("doubt: ") for warning in record["warnings"] if warning.startswith(about_input)]
    yield from (f"In the layer {doubt.rstrip('.')}." for doubt in doubts[:_MOST_DOUBTS])
    if homes := assessment.get("homes"):
        left_out = {
            "not assessed": homes["dwellings_not_assessed"],
            "without a limit": homes["dwellings_without_limit"],
        }
        if listed := " and ".join(f"{number(count)} {why}" for why, count in left_out.items() if count):
            yield f"The counts leave out dwellings: of {number(homes['dwellings'])} in the data, {listed}."
        yield " ".join(homes["estimation"])
    if grid := record["grid"]:
        for model, counts in record["flags"].items():
            flagged = [
                f"{share(count, grid['rows'] * grid['columns'])} {words(meaning(Flag[flag.upper()]))}"
                for flag, count in counts.items()
                if flag not in _ORDINARY_FLAGS
            ]
            if flagged:
                yield f"{MODEL_TITLES.get(model, model)}, share of the map that is flagged: {'; '.join(flagged)}."
    kinds = Counter(warning.partition(": ")[0] for warning in record["warnings"])
    yield (
        f"These are predictions. The last section lists {counted(kinds['doubt'], 'doubt')}, "
        f"{counted(kinds['range'], 'use')} of a method beyond its range, {counted(kinds['repair'], 'repair')} to the "
        f"input, {counted(kinds['default'], 'assumption')} and {counted(len(record['unverified_constants']), 'table')} "
        "of unverified constants."
    )
