"""The sweep against the pair-by-pair oracle, on random towns and on Lorient, and against the peer."""

import numpy as np
import pytest

from tests.noise import lorient
from tests.noise.helpers import METHODS, noise_study
from tests.noise.towns import town
from tests.oracle.pairs import Oracle
from tests.scenes import noise, points


@pytest.mark.parametrize("method", METHODS)
def test_random_towns(method):
    found, expected = [], []
    for seed in range(6):
        layers, at = town(seed, hills=seed % 2)
        layers |= {"noise_sources": points((3, -9), lwa=95.0, height=15.0), "receivers": points(*at)}
        options, height = {"method": method, "lateral_diffraction": False}, (1.2, 4, 9)[seed % 3]
        found.append(noise(layers, at, height, **options))
        expected.append(Oracle(noise_study(layers, **options)).levels(at, height))
    result = lorient.agreement(np.concatenate(found), np.concatenate(expected))
    assert result.p95 < 0.3 and result.worst < 1 and abs(result.bias) < 0.05, result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("reflections", "every", "awkward"), [(0, 167, 2), (1, 601, 1)])
def test_lorient_with_its_terrain(shared_data, method, reflections, every, awkward):
    """A few receivers; docs/scripts/lorient_validation.py takes many."""
    xy = np.vstack([lorient.receivers(shared_data)[50::every], lorient.awkward_receivers(shared_data, awkward)])
    ours, oracle = (
        by(shared_data, xy, True, method=method, reflections=reflections)
        for by in (lorient.by_gismap, lorient.by_oracle)
    )
    result = lorient.agreement(ours, oracle)
    assert result.p95 < 0.3 and result.worst < 1, result


@pytest.mark.parametrize("case", lorient.PEER_CASES)
def test_lorient_against_the_peer(shared_data, case):
    result = lorient.agreement(*lorient.against_peer(shared_data, case)[1:])
    assert result.count > 500 and abs(result.bias) < 0.3 and result.p95 < 1, result
