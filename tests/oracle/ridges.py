"""The terrain's edges one by one, with the rules of docs/methods/terrain.md for minor relief and for shoulders."""

from collections import defaultdict

import numpy as np

STATIONS = np.array([0.1, 0.25, 0.5, 1, 2, 3.5, 6, 11, 18])
ACROSS = np.r_[-STATIONS[::-1], 0, STATIONS]
STILL_A_RIDGE = 1e-6


def terrain_edges(terrain):
    """Each edge's ends, its fold, and how far its top lies below the ground at both ends."""
    edges, sharpest = [], defaultdict(float)
    for a, b in terrain.vertices[terrain.edges] if len(terrain.triangles) else ():
        middle = (a + b) / 2
        fold = round((2 * middle[2] - probe(terrain, a, b, middle, [-0.01, 0.01]).sum()) / 0.01, 5)
        edges.append((a, b, *(minor_ridge(terrain, a, b, fold) if fold > 0 else (fold, (0, 0)))))
        for end in (a, b):
            sharpest[tuple(end)] = max(sharpest[tuple(end)], edges[-1][2])
    if terrain.natural.sampled:
        return [on_shoulder(terrain, *edge, sharpest, nearby(edge, edges)) if edge[2] > 0 else edge for edge in edges]
    return edges


def nearby(edge, edges):
    middle, largest = (edge[0] + edge[1])[:2] / 2, 0.1
    for a, b, fold, _ in edges:
        if fold > largest:
            to_middle, along = middle - a[:2], (b - a)[:2]
            if np.hypot(*(to_middle - np.clip(to_middle @ along / (along @ along), 0, 1) * along)) <= 3.5:
                largest = fold
    return min(largest, 0.5)


def probe(terrain, a, b, place, offsets):
    normal = np.array([a[1] - b[1], b[0] - a[0]]) / np.hypot(*(b - a)[:2])
    return terrain.elevation_at(*(place[:2] + np.outer(offsets, normal)).T)


def minor_ridge(terrain, a, b, fold):
    middle, length = (a + b) / 2, np.hypot(*(b - a)[:2])
    sink, left = at_place(terrain, a, b, middle, fold)
    sinks = [sink, sink]
    if sink > 0 and length > 10:
        for end, sign in enumerate((-1, 1)):
            there = at_place(terrain, a, b, middle + sign * (0.4 * length - 4) * (b - a) / length, fold)
            sinks[end], left = min(there[0], 2 * sink), max(left, there[1])
    return max(left, STILL_A_RIDGE), sinks


def at_place(terrain, a, b, place, fold):
    accuracy = terrain.natural.accuracy
    limit = max(0.3, min(2 * accuracy, accuracy + 0.2))
    built, natural = (probe(ground, a, b, place, ACROSS) for ground in (terrain, terrain.natural))
    sink, left = 0.0, fold
    for reach in (0.5, 2, 6, 18):
        within = np.abs(ACROSS) <= reach
        u, z = ACROSS[within], built[within]
        relief = np.ptp(z - np.interp(u, u[[0, -1]], z[[0, -1]]))
        if relief < limit * 4 / 3 and (sag := min(dip(u, z), dip(u, natural[within]))) > 0.005:
            height = max(relief, min(2 * relief - dip(u, z), np.ptp(z)))
            share = np.interp(height, [limit, limit * 4 / 3], [1, 0]) * np.interp(sag, [0.005, 0.015], [0, 1])
            share *= np.interp(sag / relief, [0.25, 0.5], [0, 1])
            top = z[len(z) // 2] - relief
            sunken = min(max((top - z[0]) / reach + (top - z[-1]) / reach, 0), fold)
            sink, left = max(sink, share * relief), min(left, (1 - share) * fold + share * sunken)
    return sink, left


def dip(u, z):
    ridge = len(u) // 2
    pairs = [(near, far) for far in range(len(u)) for near in range(min(ridge, far) + 1, max(ridge, far))]
    return max(z[ridge] + (z[far] - z[ridge]) * u[near] / u[far] - z[near] for near, far in pairs)


def on_shoulder(terrain, a, b, fold, sinks, sharpest, beside):
    middle, offsets = (a + b) / 2, [-3.5, -2, 0, 2, 3.5]
    z = probe(terrain, a, b, middle, offsets)
    if np.abs(z - probe(terrain.natural, a, b, middle, offsets)).max() > 0.005:
        return a, b, fold, sinks
    top = z[2] - np.mean(sinks)
    whole = max((2 * top - z[1] - z[3]) / 2, (2 * top - z[0] - z[4]) / 3.5)
    met = np.clip([sharpest[tuple(a)], sharpest[tuple(b)]], beside, 0.5)
    deeper = np.interp(met, [0.1, 0.2], [0, 0.25]) * np.interp(fold / met, [0.2, 0.5], [1, 0])
    share = np.interp(whole, [0.1, 0.2], [0, 1]) * np.interp(fold / beside, [0.2, 0.5], [0, 1])
    return a, b, fold + max(whole - fold, 0) * share, np.maximum(sinks, deeper)
