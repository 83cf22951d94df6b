"""Settings and fields that make a noise map less than it seems."""

from gismap._notes import Notes, name_features
from gismap._scene.site import Site

LOWEST_FOR_CNOSSOS = 2.0  # m
_SHORT_REACH = 200.0  # m


def advise(site: Site, notes: Notes) -> None:
    study, settings = site.study, site.study.noise
    if settings.method == "cnossos":
        if "favourable" not in settings.model_fields_set:
            notes.default("noise.favourable: sound bends downwards half of the time. Set it from local weather")
        if study.grid.enabled and study.grid.height < LOWEST_FOR_CNOSSOS:
            notes.out_of_range("grid.height: CNOSSOS-EU is meant for 2 m and higher; strategic maps use 4 m")
    elif (study.site.temperature, study.site.humidity) != (20, 60):
        notes.doubt("site: ASJ's air absorption is for 20 °C and 60 %; temperature and humidity do not change noise")
    if settings.percentiles and settings.background is None:
        notes.default(
            "noise.background: none is set, and traffic beyond max_distance is left out, so L90, L95 and "
            "the levels of sparse traffic are lower than measured ones will be. Silence is shown as 0 dB"
        )
    if settings.percentiles and settings.quality != "fine" and site.buildings is not None:
        notes.doubt(
            "noise.percentiles: among buildings L50 to L95 carry a numerical error of 1 to 3 dB in places, more than "
            'LAeq does. For figures that will be quoted, set noise.quality = "fine"'
        )
    if site.roads is not None and settings.max_distance < _SHORT_REACH:
        notes.doubt(
            f"noise.max_distance: roads beyond {settings.max_distance:g} m are left out, so a long road comes out "
            f"1 dB too low at {0.32 * settings.max_distance:.0f} m from it, and more beyond"
        )
    if study.site.wind_speed > 0:
        notes.doubt("site.wind_speed does not change noise: ASJ is for calm air, and CNOSSOS-EU uses noise.favourable")
    if site.roads is not None:
        where, structure = site.inputs.where("roads"), site.roads["structure"]
        if (tunnels := structure == "tunnel").any():
            notes.default(
                f"{where}: {name_features(site.roads['feature'][tunnels])}: a tunnel is silent; its portals add nothing"
            )
        if (level := (structure == "ground") & (site.roads["height"] > 0)).any():
            notes.doubt(
                f"{where}: {name_features(site.roads['feature'][level])}: height is not used for a road on the ground. "
                'Set structure to "embankment", "cutting", "trench" or "viaduct"'
            )
        if (structure == "trench").any() and settings.reflections:
            notes.doubt(f"{where}: a trench's sides screen but do not reflect, so levels beside it may be too low")
