"""Prints the census's profiles for layers/roads.toml, and the figures of the guide. Give it an hourly table.

    python docs/scripts/census_profiles.py zkntrf13.csv

It reads the table without gismap, so that its figures are a check on the import.
"""

import sys
import textwrap

import numpy as np
import pandas as pd

PROFILES = {"expressway": [1], "urban_expressway": [2], "national": [3], "local": [4, 5, 6, 7]}  # 道路種別
HOUR = np.arange(24)
NIGHT, TWELVE = (HOUR < 6) | (HOUR >= 22), (HOUR >= 7) & (HOUR < 19)
POWER = np.array([[1], [10**0.65]])  # of a light and a heavy vehicle, as in ASJ RTN-Model for stop-and-go traffic


def whole_days(path, road_types):
    """(sections, light and heavy, hours from 0:00). Neighbours that repeat one count are taken once."""
    table = pd.read_csv(path, encoding="cp932", header=None, skiprows=1, skipinitialspace=True)
    hours = list(range(11, 35))
    table = table[table[2].isin(road_types)].dropna(subset=hours)
    counts = table.groupby([0, 1, 10])[hours].sum().to_numpy().reshape(-1, 2, 24)
    return np.roll(np.unique(counts, axis=0), 7, axis=2)


def profiles(days):
    """In per cent, of the mean road. Each count weighs the same, so light and heavy add up to all."""
    light, heavy = np.mean(days / days.sum(axis=(1, 2), keepdims=True), axis=0)
    return {key: 100 * day / day.sum() for key, day in {"all": light + heavy, "light": light, "heavy": heavy}.items()}


def errors(days, donors_of):
    """In dB, by day and by night, of each section's estimate from its hours of 7 to 19."""
    found = []
    for index, day in enumerate(days):
        donors = donors_of(index)
        ratios = np.median(donors / donors[..., TWELVE].sum(axis=2, keepdims=True), axis=0)
        estimate = np.where(TWELVE, day, ratios * day[:, TWELVE].sum(axis=1, keepdims=True))
        found.append([(POWER * estimate)[:, hours].sum() / (POWER * day)[:, hours].sum() for hours in (~NIGHT, NIGHT)])
    return 10 * np.log10(found)


def describe(label, found):
    day, night = np.sqrt(np.mean(found**2, axis=0))
    low, mean, high = found[:, 1].min(), found[:, 1].mean(), found[:, 1].max()
    print(
        f"{label}: {len(found)}; rms {day:.2f} dB by day, {night:.2f} by night ({low:+.1f}, {mean:+.1f}, {high:+.1f})"
    )


def main(path):
    days = {name: whole_days(path, road_types) for name, road_types in PROFILES.items()}
    for name, own in days.items():
        print(f"[constants.profiles.{name}] # {len(own)} counts")
        for key, day in profiles(own).items():
            numbers = ", ".join(f"{share:.2f}" for share in day) + ","
            print(f"{key} = [\n{textwrap.indent(textwrap.fill(numbers, 72), '    ')}\n]")
        print()
    every = []
    for name, own in days.items():
        nights = [day[NIGHT].sum() for day in profiles(own).values()]
        print(f"{name}: at night {nights[0]:.1f} % of all, {nights[1]:.1f} % of light, {nights[2]:.1f} % of heavy")
        every.append(errors(own, lambda index, own=own: np.delete(own, index, axis=0)))
        describe("  each left out", every[-1])
    describe("all, each left out", np.concatenate(every))
    describe("local from national", errors(days["local"], lambda _: days["national"]))


if __name__ == "__main__":
    main(sys.argv[1])
