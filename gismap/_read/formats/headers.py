"""Headers of several rows, such as "Day" and "Night" over "light" and "heavy"."""

import re
from collections import Counter
from collections.abc import Collection

from gismap._read.cells.names import MOST_COLUMNS, normal, split_unit
from gismap._read.cells.numbers import UNITS, readings, says_nothing, tidy, unit_factor
from gismap._read.columns import telling_words
from gismap._read.columns.headings import band_in, bare_units, says
from gismap._read.formats.merged import Merged

_MOST_ROWS = 3  # direction, class and period
_FEWEST_BANDS = 4  # fewer frequencies in a row may be figures of data; our choice


def whole_header(rows: list[list[str]], at: int, known: Collection[str]) -> tuple[int, int, list[str]]:
    """The first and the last row of the header of which row `at` is one, and the columns' names."""
    first = last = at
    names = rows[at]
    while last - first + 1 < _MOST_ROWS and len(names) <= MOST_COLUMNS:
        if last + 1 < len(rows) and (joined := _with_row_below(names, rows[last + 1], known)):
            last += 1
        elif first > 0 and (joined := _stacked(rows[first - 1], names, names, known)):
            first -= 1
        else:
            break
        names = joined
    return first, last, ["" if _from_left(name) else name for name in names]


def _from_left(cell: str) -> bool:
    return isinstance(cell, Merged) and cell.from_left


def _is_known(name: str, known: Collection[str]) -> bool:
    return normal(name) in known or split_unit(name).name in known


def _with_row_below(names: list[str], below: list[str], known: Collection[str]) -> list[str] | None:
    """A row of data is told from a row of headings by its numbers, and by having a heading over each cell."""
    over = [*names, *[""] * len(below)]
    under_a_group = [index for index, cell in enumerate(below) if cell and (not over[index] or _from_left(over[index]))]
    if not under_a_group or all(is_unit(cell) or isinstance(cell, Merged) for cell in below):
        return None
    has_no_label = not below[0] or isinstance(below[0], Merged)
    if not has_no_label and any(readings(cell, "") and not _is_known(cell, known) for cell in below):
        return None
    return _stacked(names, below, names, known, has_no_label)


def _stacked(
    upper: list[str], lower: list[str], so_far: list[str], known: Collection[str], may_be_strange: bool = True
) -> list[str] | None:
    """The names that two rows give together. None unless they tell more than the header `so_far`."""
    width = max(len(upper), len(lower))
    if width > MOST_COLUMNS:
        return None
    upper = [*upper, *[""] * (width - len(upper))]
    lower = [*lower, *[""] * (width - len(lower))]
    lower = ["" if _from_left(cell) else cell for cell in lower]
    lower = _with_named_bands(upper, lower, known)
    times = Counter(normal(cell) for cell in lower if cell)
    repeated = [times[normal(cell)] > 1 for cell in lower]
    groups = _spread(upper, lower, repeated, known)
    blocks = _groups_of_blocks(upper, lower, repeated)
    names = [_name(blocks.get(index, groups[index]), lower[index], repeated[index], known) for index in range(width)]
    gains = _count_known(names, known) > _count_known(so_far, known)
    is_worded = not any(readings(lower[index], "") for index in blocks)
    return names if gains or (blocks and is_worded and may_be_strange) else None


def _with_named_bands(upper: list[str], lower: list[str], known: Collection[str]) -> list[str]:
    """So "63 Hz" under "Sound power level dB(A)" becomes "lw_63 (dBA)". Under "Sound pressure" it stays unknown."""
    if "lw_63" not in known:
        return lower
    named, group = {}, ""
    for index, (over, own) in enumerate(zip(upper, lower, strict=True)):
        group = over or group
        band = band_in(own)
        is_power = says(group, telling_words.OF_FIELDS["lwa"]) and not says(group, telling_words.NO_POWER)
        if band and is_power and not _is_known(own, known) and not _is_known(f"{group} {own}", known):
            levels = (unit for _, unit in (*bare_units(group), split_unit(group)) if unit and unit_factor(unit, "dB"))
            unit = "dBA" if says(group, telling_words.A_WEIGHTED) else next(levels, "dB")
            name = next(iter(band.names), own)
            named[index] = f"{name} ({unit if not band.unit or says_nothing(band.unit) else band.unit})"
    return [named.get(index, own) for index, own in enumerate(lower)] if len(named) >= _FEWEST_BANDS else lower


def _count_known(names: list[str], known: Collection[str]) -> int:
    return len({normal(name) for name in names if _is_known(name, known)})


def _spread(upper: list[str], lower: list[str], repeated: list[bool], known: Collection[str]) -> list[str]:
    """A heading also stands for the blanks to its right, but not over a column that is clear without it."""
    groups: list[str] = []
    for over, under, is_repeated in zip(upper, lower, repeated, strict=True):
        needs_group = under and (is_repeated or not _is_known(under, known) or under[0].isdigit())
        groups.append(over or (groups[-1] if groups and needs_group else ""))
    return groups


def _groups_of_blocks(upper: list[str], lower: list[str], repeated: list[bool]) -> dict[int, str]:
    """Where the lower row repeats itself and each round has one heading, wherever above it: the heading by column."""
    blocks: list[dict[str, int]] = []
    for index, cell in enumerate(lower):
        if repeated[index]:
            if not blocks or normal(cell) in blocks[-1]:
                blocks.append({})
            blocks[-1][normal(cell)] = index
    groups: dict[int, str] = {}
    for block in blocks:
        columns = range(min(block.values()), max(block.values()) + 1)
        headings = {upper[index] for index in columns} - {""}
        if len(headings) != 1:
            return {}
        groups |= dict.fromkeys(columns, str(headings.pop()))
    return groups if len(set(groups.values())) > 1 else {}


def _name(group: str, own: str, is_repeated: bool, known: Collection[str]) -> str:
    if not own or not group or group == own:
        return own or group
    if is_unit(own):
        return f"{group} ({tidy(own).strip('()[]')})"
    unit = next((f" ({unit})" for unit in (split_unit(own).unit, split_unit(group).unit) if _is_measure(unit)), "")
    # Brackets also hold remarks, such as the hours of "Day (6-22)".
    upper, lower = (re.sub(r"(?<=.)\s*[(\[].*", "", tidy(text)) for text in (group, own))
    for name in (f"{upper} {lower}", f"{lower} {upper}"):
        if normal(name) in known:
            return name + unit
    if _is_known(own, known) and not is_repeated:
        return own if split_unit(own).unit else own + unit
    return f"{upper} {lower}{unit}" if unit or not split_unit(own).unit else f"{upper} {own}"


def _is_measure(text: str) -> bool:
    return bool(text) and ("/" in text or text == "%" or any(unit_factor(text, ours) for ours in UNITS))


def is_unit(cell: str) -> bool:
    unit = tidy(cell)
    bracketed = re.fullmatch(r"[(\[][^0-9].*[)\]]", unit)
    return bool(bracketed) or unit in ("-", "%", "Hz", "°") or any(unit_factor(unit, ours) for ours in UNITS)
