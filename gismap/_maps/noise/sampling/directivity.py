"""How a point source's power is shared among the directions. Only a tunnel's portal has a preference."""

import math

from gismap._jit import inner
from gismap._paths.records import Record

_NO_LOSS = 1e-6


@inner
def directivity(emitter: Record, dx: float, dy: float, dz: float) -> float:
    """The factor on the energy that leaves an emitter in a direction, which may have any length.

    A ray keeps its angle to a tunnel's axis, and loses a share at each wall that it meets. So from the virtual depth A
    (see `models/_asj_tunnel.py`), exp(-A rate) of it gets out:

        rate   = (loss_across |across| + loss_up |dz|) / ahead
        factor = gain * the mean of exp(-A rate) for A from virtual_depth0 to virtual_depth1

    `ahead` and `across` are the direction's parts along the unit vector `facing` and at right angles to it. Nothing
    goes backwards. An emitter that faces nowhere radiates alike in all directions.
    """
    if emitter.facing_x == 0 and emitter.facing_y == 0:
        return 1.0
    ahead = dx * emitter.facing_x + dy * emitter.facing_y
    if ahead <= 0:
        return 0.0
    across = dx * emitter.facing_y - dy * emitter.facing_x
    rate = (emitter.loss_across * abs(across) + emitter.loss_up * abs(dz)) / ahead
    loss = max(rate * (emitter.virtual_depth1 - emitter.virtual_depth0), _NO_LOSS)
    return emitter.gain * math.exp(-rate * emitter.virtual_depth0) * -math.expm1(-loss) / loss
