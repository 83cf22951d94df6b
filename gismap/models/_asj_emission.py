"""ASJ RTN-Model: the sound power of vehicles and viaducts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, one_of, positive
from gismap.models._coefficients import Coefficients
from gismap.models.air import a_weighting

VEHICLES = ("light", "heavy", "medium", "large", "motorcycle")
FLOWS = ("steady", "nonsteady")
SURFACES = ("dense", "porous", "type2")
BRIDGES = ("steel_deck_box", "concrete_deck_box", "concrete_deck_plate", "concrete_i", "concrete_other")
EDITIONS = (2018, 2023)
HEAVY_VEHICLES = ("heavy", "medium", "large")


class PowerLaw(NamedTuple):
    """LWA = a + b lg V + c lg(1 + years), fitted between two speeds in km/h."""

    a: float
    b: float
    c: float
    slowest: float
    fastest: float


def power_law(
    vehicle: str,
    flow: str = "steady",
    surface: str = "dense",
    *,
    expressway: bool = False,
    edition: int = 2018,
    coefficients: Coefficients | None = None,
) -> PowerLaw:
    """The coefficients and the speed range of LWA = a + b lg V + c lg(1 + y) for one kind of vehicle, flow and surface.

    V is the speed in km/h, and y the surface's age in years.

    Parameters
    ----------
    vehicle : str
        "light", "heavy" or "motorcycle"; or "medium" or "large", into which "heavy" divides.
    flow : str, default "steady"
        "steady", or "nonsteady" for an ordinary road with signals.
    surface : str, default "dense"
        "dense" asphalt, "porous" asphalt, or "type2", the type II surface of expressways.
    expressway : bool, default False
        Whether porous asphalt in steady flow takes the table for expressways.
    edition : int, default 2018
        Of the model: 2018 or 2023.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    PowerLaw
        a, b and c in dB, and the `slowest` and `fastest` speed of the fit in km/h.

    Notes
    -----
    Valid range: from `slowest` to `fastest`.

    Motorcycles keep their dense-asphalt value on every surface. Two gaps in the tables are filled by our own rule: on
    porous ordinary roads "medium" and "large" both take the "heavy" value, and "type2" in non-steady flow counts as
    "dense".

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. Table 2.3 for dense asphalt
       and Table A4.1 for porous; `data/asj.toml` marks the unverified tables. Known second-hand.
    .. [2] Okada, Y., Anai, K., Itiki, T., Yamauchi, K., Yasuda, Y. and Yokota, T. (2025). Road traffic noise prediction
       model "ASJ RTN-Model 2023": Report of the Research Committee on Road Traffic Noise. Acoustical Science and
       Technology 46, 365-429. Known second-hand.

    Examples
    --------
    The published values for light vehicles in steady flow:

    >>> from gismap.models import asj
    >>> asj.power_law("light")
    PowerLaw(a=45.8, b=30.0, c=0.0, slowest=40.0, fastest=140.0)
    """
    one_of("vehicle", vehicle, VEHICLES)
    one_of("flow", flow, FLOWS)
    one_of("surface", surface, SURFACES)
    one_of("edition", edition, EDITIONS)
    tables = coefficients or Coefficients("asj")
    if surface == "dense" or vehicle == "motorcycle" or (surface, flow) == ("type2", "nonsteady"):
        table = tables[f"dense_{flow}"]
        if (edition, flow, vehicle) == (2023, "nonsteady", "light"):
            a = tables["dense_nonsteady_2023"]["light"]
        elif vehicle in table:
            a = table[vehicle]
        else:
            a = tables["dense_steady_three_classes"][vehicle]
        return PowerLaw(a, table["b"], 0.0, *table["speeds"])
    by_expressway_table = surface == "type2" or (expressway and flow == "steady")
    table = tables[f"{surface}_expressway" if by_expressway_table else f"porous_{flow}"]
    a, c = table.get(vehicle, table["heavy"])
    return PowerLaw(a, table["b"], c, *table["speeds"])


def vehicle_power(  # noqa: PLR0913 (a public signature, which must stay)
    vehicle: str,
    speed: ArrayLike,
    flow: str = "steady",
    surface: str = "dense",
    *,
    age: ArrayLike = 0.0,
    gradient: ArrayLike = 0.0,
    expressway: bool = False,
    edition: int = 2018,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """The A-weighted sound power level of one vehicle: the energy mean of its class.

        LWA = a + b lg V + c lg(1 + y) + `gradient_correction`

    a, b and c are those of `power_law`. Only heavy, medium and large vehicles take the gradient's correction.

    Parameters
    ----------
    vehicle : str
        "light", "heavy" or "motorcycle"; or "medium" or "large", into which "heavy" divides.
    speed : array_like
        V, km/h.
    flow : str, default "steady"
        "steady", or "nonsteady" for an ordinary road with signals.
    surface : str, default "dense"
        "dense" asphalt, "porous" asphalt, or "type2", the type II surface of expressways.
    age : array_like, default 0.0
        y, years since the surface was laid.
    gradient : array_like, default 0.0
        i, % uphill in the direction of travel.
    expressway : bool, default False
        Whether porous asphalt in steady flow takes the table for expressways.
    edition : int, default 2018
        Of the model: 2018 or 2023.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        LWA, dB re 1 pW.

    Notes
    -----
    Valid range: 40 to 140 km/h in steady flow (from 60 on the porous surfaces of expressways), and 10 to 60 km/h in
    non-steady flow. Outside that the formula is extended; below 10 km/h it is held.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. Table 2.3 for dense asphalt
       and Table A4.1 for porous; `data/asj.toml` marks the unverified tables. Known second-hand.
    .. [2] Okada, Y., Anai, K., Itiki, T., Yamauchi, K., Yasuda, Y. and Yokota, T. (2025). Road traffic noise prediction
       model "ASJ RTN-Model 2023": Report of the Research Committee on Road Traffic Noise. Acoustical Science and
       Technology 46, 365-429. Known second-hand.

    Examples
    --------
    These are 45.8 + 30 lg 60 and 88.8 + 10 lg 40:

    >>> from gismap.models import asj
    >>> print(f"{asj.vehicle_power('light', 60):.2f}")
    99.14
    >>> print(f"{asj.vehicle_power('heavy', 40, 'nonsteady'):.2f}")
    104.82
    """
    tables = coefficients or Coefficients("asj")
    law = power_law(vehicle, flow, surface, expressway=expressway, edition=edition, coefficients=tables)
    speed = not_negative("speed", speed)
    slowest, _ = tables["dense_nonsteady"]["speeds"]
    speed = np.maximum(speed, slowest)
    gradient = floats(gradient)
    climb = np.zeros(gradient.shape)
    if vehicle in HEAVY_VEHICLES and not (gradient <= 0).all():
        climb = gradient_correction(gradient, speed, tables)
    return law.a + law.b * np.log10(speed) + law.c * np.log10(1 + not_negative("age", age)) + climb


def steepest_gradient(speed: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """The steepest climb for which `gradient_correction` holds.

    The table gives 7, 6, 5, 4 and 3 % at 40, 50, 60, 80 and 100 km/h. Between those speeds we take a straight line.

    Parameters
    ----------
    speed : array_like
        V, km/h.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The gradient, %.

    Notes
    -----
    Valid range: 40 to 100 km/h. Beyond, the nearest value holds.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    Two of the table's speeds, and one half way from 60 to 80:

    >>> from gismap.models import asj
    >>> asj.steepest_gradient([40, 60, 70]).tolist()
    [7.0, 5.0, 4.5]
    """
    table = (coefficients or Coefficients("asj"))["gradient"]
    return floats(np.interp(floats(speed), table["speeds"], table["steepest"]))


def gradient_correction(gradient: ArrayLike, speed: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """What a long climb adds to a heavy vehicle's power level: 0.14 i + 0.05 i².

    Parameters
    ----------
    gradient : array_like
        i, % uphill in the direction of travel.
    speed : array_like
        V, km/h.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The correction, dB. It is 0 downhill.

    Notes
    -----
    Valid range: up to `steepest_gradient`. A steeper climb counts as that.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    At 60 km/h the steepest climb is 5 %, which gives 0.7 + 1.25:

    >>> from gismap.models import asj
    >>> asj.gradient_correction([-3, 2, 9], 60).round(2).tolist()
    [0.0, 0.48, 1.95]
    """
    table = (coefficients or Coefficients("asj"))["gradient"]
    grade = np.clip(floats(gradient), 0, steepest_gradient(speed, coefficients))
    return table["linear"] * grade + table["square"] * grade**2


def directivity(
    vehicle: str, azimuth: ArrayLike, elevation: ArrayLike, coefficients: Coefficients | None = None
) -> np.ndarray:
    """How much less a vehicle radiates forwards and backwards than sideways.

        correction = (p + q cos phi + s cos 2 phi) cos theta

    p, q and s are -1.8, -0.9 and -2.3 for light vehicles, and -2.6, -1.1 and -3.4 for the others.

    Parameters
    ----------
    vehicle : str
        "light", "heavy", "medium" or "large".
    azimuth : array_like
        phi, degrees from the line of travel, 0 to 90.
    elevation : array_like
        theta, degrees above the road.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        What to add to the power level, dB.

    Notes
    -----
    Valid range: the correction is 0 from an azimuth of 75°, and the elevation is held at 80°. How the model defines its
    angles is doubtful.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    Straight ahead the bracket is -5 dB, and cos 60° halves it:

    >>> from gismap.models import asj
    >>> asj.directivity("light", 0, [0, 60]).round(2).tolist()
    [-5.0, -2.5]
    """
    one_of("vehicle", vehicle, ("light", *HEAVY_VEHICLES))
    table = (coefficients or Coefficients("asj"))["directivity"]
    p, q, s = table["light" if vehicle == "light" else "heavy"]
    phi = np.radians(floats(azimuth))
    theta = np.radians(np.minimum(floats(elevation), table["highest_elevation"]))
    correction = (p + q * np.cos(phi) + s * np.cos(2 * phi)) * np.cos(theta)
    return np.where(np.abs(floats(azimuth)) >= table["widest_azimuth"], 0.0, correction)


def spectrum(frequencies: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """The A-weighted spectrum of road noise on dense asphalt.

        L(f) = A(f) - 10 lg(1 + (f / 2500)²), less the energy sum of that over the given bands

    A is `air.a_weighting`.

    Parameters
    ----------
    frequencies : array_like
        f, the nominal centres of a full set of octaves or of third octaves, Hz.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        What to add to LWA for each band's A-weighted level, dB.

    Notes
    -----
    Valid range: dense asphalt. This is the shape of the editions of 2003 to 2013: the tables of 2018 are unknown to us.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. Its earlier editions are the
       source. The formula is unverified: it was compared with no text.

    Examples
    --------
    By hand, with the tabulated A-weighting:

    >>> from gismap.models import asj
    >>> asj.spectrum([63, 125, 250, 500, 1000, 2000, 4000]).round(1).tolist()
    [-30.4, -20.3, -12.9, -7.6, -4.9, -5.2, -8.7]
    """
    bands = positive("frequencies", frequencies)
    corner = (coefficients or Coefficients("asj"))["spectrum"]["corner"]
    energy = 10 ** (a_weighting(bands) / 10) / (1 + (bands / corner) ** 2)
    return 10 * np.log10(energy / energy.sum())


def structure_power(
    bridge: str, speed: ArrayLike, *, edition: int = 2018, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The A-weighted power level that a viaduct radiates under one medium or large vehicle: a + 30 lg V.

    Parameters
    ----------
    bridge : str
        The kind of deck and girder, which sets a: "steel_deck_box", "concrete_deck_box", "concrete_deck_plate",
        "concrete_i" or "concrete_other".
    speed : array_like
        V, km/h.
    edition : int, default 2018
        Of the model: 2018 or 2023.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The power level, dB re 1 pW.

    Notes
    -----
    Valid range: from 40 km/h. The values of a for 2018 are unverified, and those for 2023 come from one secondary
    source.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. Known second-hand.
    .. [2] Okada, Y., Anai, K., Itiki, T., Yamauchi, K., Yasuda, Y. and Yokota, T. (2025). Road traffic noise prediction
       model "ASJ RTN-Model 2023": Report of the Research Committee on Road Traffic Noise. Acoustical Science and
       Technology 46, 365-429. Known second-hand.

    Examples
    --------
    This is 35.0 + 30 lg 100:

    >>> from gismap.models import asj
    >>> print(f"{asj.structure_power('concrete_deck_box', 100, edition=2023):.1f}")
    95.0
    """
    one_of("bridge", bridge, BRIDGES)
    one_of("edition", edition, EDITIONS)
    table = (coefficients or Coefficients("asj"))[f"structure_{edition}"]
    return table[bridge] + table["b"] * np.log10(positive("speed", speed))
