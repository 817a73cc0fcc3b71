"""A country with regions, several surveys, and a known truth."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import special

from obsrisk.areas.geography.read_boundaries import Boundaries, read_boundaries
from obsrisk.core.arrays import Array
from obsrisk.core.options import whole
from obsrisk.dhs.reading.read import read
from obsrisk.dhs.recode.fieldwork import january_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.trends.period_mortality import BANDS, BANDS_OF, WIDTHS, chance_of_dying
from obsrisk.notes import notes_in
from obsrisk.simulate import lives
from obsrisk.simulate.recode import number_births, slots
from obsrisk.simulate.tables import marked

_BREAKS = (1995, 2000, 2005, 2010, 2015, 2020)
_SURVEYS = {2009: "ZZ5", 2014: "ZZ6", 2019: "ZZ7"}  # each is made in the last months of its year
# Where each region's middle is, in degrees. Kapok is a city within Elm, and Larch an island.
_MAINLAND = {
    "Alder": (1.2, 5.0),
    "Birch": (3.2, 5.4),
    "Cedar": (5.4, 5.1),
    "Dogwood": (0.9, 3.1),
    "Elm": (3.0, 3.3),
    "Fir": (5.1, 3.4),
    "Ginkgo": (6.9, 3.9),
    "Hazel": (1.7, 1.3),
    "Ivy": (3.9, 1.2),
    "Juniper": (5.8, 1.8),
}
_MIDDLES = _MAINLAND | {"Kapok": (3.3, 2.75), "Larch": (7.5, 0.5)}
REGIONS = list(_MIDDLES)
_CLUSTERS_IN_A_REGION = 24
_MONTHLY_HAZARD = np.array([0.021, 0.0016, 0.0007, 0.0004, 0.0003, 0.0002])  # by band, about 2007
_DECLINE = np.array([0.2, 0.3, 0.35, 0.35, 0.35, 0.35])  # of each band's log odds, in a period
_NORTHWARDS, _BETWEEN_REGIONS, _DRIFT = 0.14, 0.15, 0.05  # on the log odds


class Country(NamedTuple):
    surveys: list[Survey]
    boundaries: Boundaries
    breaks: list[int]
    truth: pd.DataFrame


def country(women: int = 6000, *, seed: int) -> Country:
    """Twelve regions with falling child mortality, and surveys of them in 2009, 2014 and 2019.

    Parameters
    ----------
    women : int
        How many each survey interviews, from 600.
    seed : int
        The same seed gives the same data, with the same version of NumPy.

    Returns
    -------
    Country
        Its ``surveys``, which have birth histories only; its ``boundaries``; the ``breaks`` of
        the periods within which its rates are constant; and the ``truth``, with the columns
        ``region``, ``period``, ``indicator`` and ``rate``, per 1,000.

    Examples
    --------
    >>> country = ob.simulate.country(seed=1)
    >>> len(country.surveys), country.boundaries.islands, country.breaks[-1]
    (3, ['Larch'], 2020)
    """
    whole("women", women, 600)
    rng = np.random.default_rng(seed)
    hazards = _hazards(rng)
    frames = [_survey(rng, women, year, hazards) for year in _SURVEYS]
    surveys = [read(marked(frame, "country", seed, {})) for frame in frames]
    truth = marked(_truth(hazards), "country", seed, {})
    return Country(surveys, simulated_boundaries(truth), list(_BREAKS), truth)


def simulated_boundaries(data: pd.DataFrame) -> Boundaries:
    """The regions' map, with the note that marks these data as simulated."""
    boundaries = read_boundaries(_geojson(), name="name")
    return replace(boundaries, notes=[*notes_in(data.attrs), *boundaries.notes])


def _hazards(rng: np.random.Generator) -> Array:
    """By region, period and band. They rise to the north, and each region drifts in its own way."""
    regions, periods = len(_MIDDLES), len(_BREAKS) - 1
    north = np.array([y for _, y in _MIDDLES.values()])
    level = _NORTHWARDS * (north - north.mean()) + rng.normal(0, _BETWEEN_REGIONS, regions)
    of_cells = level[:, None] + rng.normal(0, _DRIFT, (regions, periods)).cumsum(axis=1)
    since_the_middle = np.arange(periods) - periods // 2
    of_bands = special.logit(_MONTHLY_HAZARD) - np.outer(since_the_middle, _DECLINE)
    return special.expit(of_cells[:, :, None] + of_bands)


def _truth(hazards: Array) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([_MIDDLES, _BREAKS[:-1]], names=["region", "period"])
    by_cell = hazards.reshape(len(cells), -1)
    rates = {name: 1000 * chance_of_dying(by_cell[:, :bands]) for name, bands in BANDS_OF.items()}
    wide = pd.DataFrame(rates, index=cells).reset_index()
    return wide.melt(id_vars=cells.names, var_name="indicator", value_name="rate")


def _survey(rng: np.random.Generator, women: int, year: int, hazards: Array) -> pd.DataFrame:
    """Every region has as many clusters, and each survey numbers the regions in its own way."""
    count = len(_MIDDLES) * _CLUSTERS_IN_A_REGION
    cluster = np.arange(women) * count // women
    region = cluster // _CLUSTERS_IN_A_REGION
    interview = january_of(year + 1) - 1 - rng.integers(0, 4, count)[cluster]
    age = lives.ages(rng, women)
    spells = lives.pregnancies(rng, age)
    born = spells[(spells["ended"] >= 0) & (spells["live"] == 1)]
    mother, months_ago = born["woman"].to_numpy(), born["ended"].to_numpy()
    births = pd.DataFrame({"woman": mother, "b3": interview[mother] - months_ago})
    births["b7"] = _ages_at_death(rng, births["b3"].to_numpy(), months_ago, region[mother], hazards)
    births["b5"] = births["b7"].isna()
    number_births(births)

    code = np.roll(np.arange(len(_MIDDLES)), max(_SURVEYS) - year) + 1
    data: dict[str, Any] = {"v000": _SURVEYS[year], "v001": cluster + 1, "v021": cluster + 1}
    data |= {"v023": region + 1, "v024": code[region], "v008": interview, "v011": interview - age}
    data |= {"v005": rng.integers(700_000, 1_300_000, count)[cluster]}
    frame = pd.DataFrame(data | slots(births, women, digits=2))
    frame.attrs["labels"] = {"v024": dict(zip(code.tolist(), _MIDDLES, strict=True))}
    return frame


def _ages_at_death(
    rng: np.random.Generator, born: Array, months_ago: Array, region: Array, hazards: Array
) -> Array:
    """Month by month, at the hazard of that month's period. From age two, in whole years."""
    starts = january_of(np.array(_BREAKS[1:-1]))
    age_at_death = np.full(len(born), np.nan)
    for age, band in enumerate(np.repeat(np.arange(len(WIDTHS)), WIDTHS)):
        period = np.searchsorted(starts, born + age, side="right")
        is_at_risk = np.isnan(age_at_death) & (age <= months_ago)
        dies = is_at_risk & (rng.random(len(born)) < hazards[region, period, band])
        age_at_death[dies] = age if age < 24 else BANDS[band]
    return age_at_death


def _geojson() -> dict[str, Any]:
    """Each region of the mainland is the land that is nearest to its middle."""
    coast = _blob((3.9, 3.2), np.array([4.0, 3.1]))
    middles = shapely.MultiPoint(list(_MAINLAND.values()))
    cells = shapely.get_parts(shapely.voronoi_polygons(middles, extend_to=coast))
    city, island = _blob(_MIDDLES["Kapok"], 0.27), _blob(_MIDDLES["Larch"], 0.5)
    shapes = {
        name: next(cell for cell in cells if cell.contains(middle)).intersection(coast) - city
        for name, middle in zip(_MAINLAND, middles.geoms, strict=True)
    }
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape.__geo_interface__}
        for name, shape in (shapes | {"Kapok": city, "Larch": island}).items()
    ]
    return {"type": "FeatureCollection", "features": features}


def _blob(middle: tuple[float, float], radius: Any) -> Any:
    angle = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    wobble = (
        1 + 0.06 * np.sin(3 * angle + 1) + 0.035 * np.sin(7 * angle) + 0.015 * np.sin(17 * angle)
    )
    outwards = np.column_stack([np.cos(angle), np.sin(angle)])
    return shapely.Polygon(middle + radius * wobble[:, None] * outwards)
