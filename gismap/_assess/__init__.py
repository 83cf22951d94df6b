"""Limits, facades and exposure: what the levels mean for land and homes.

`assessment` leads the work, and `findings` declares what comes of it.

    which limit holds where   limit_set, criteria, hours, zones, area_types, road_edges, and `limits`, which joins them
    land                      areas, suitability, setbacks
    homes                     homes, wholes, stock, facades, building_levels, buildings, exposure
    both, by zone             zone_table
    listed points             receivers
"""
