"""Terrain features whose heights cannot be: `unset` finds those left at 0, and `mistyped` those far off.

The rules and constants are ours. A shoreline, a quarry's floor and a wall's foot are far below the ground on one side
only. A stray lies amid the ground, or crosses its lines.
"""
