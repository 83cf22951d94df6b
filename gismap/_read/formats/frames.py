"""A layer that is given from Python, as a data frame."""

from typing import Any

import numpy as np
import pandas as pd

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.placing.crs import stated_crs
from gismap._read.raw import RawLayer


def from_frame(frame: Any) -> RawLayer:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(Message("files.not_a_frame", type=type(frame).__name__))
    limits.refuse_beyond(len(frame), limits.FEATURES, limits.Counted.FEATURES)
    geometry_name = getattr(frame, "active_geometry_name", None)
    kept = [index for index, name in enumerate(frame.columns) if geometry_name is None or name != geometry_name]
    raw = RawLayer(
        names=[str(frame.columns[index]) for index in kept],
        columns=[frame.iloc[:, index].to_numpy() for index in kept],
        numbers=np.arange(1, len(frame) + 1),
        from_table=geometry_name is None,
    )
    if geometry_name is not None:
        raw.geometry = np.array(frame.geometry.to_numpy())
        raw.crs = stated_crs(frame.crs)
    return raw
