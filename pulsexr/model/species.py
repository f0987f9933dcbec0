"""What differs between species: the rates, the QRS width, HRV bands and QT correction."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from pulsexr.model.arguments import choice
from pulsexr.model.provenance import parameters_of


class Species(NamedTuple):
    """The usual values of one species. docs/ecg.md gives their sources."""

    min_hz: float  # the slowest lasting rate
    max_hz: float  # the fastest possible rate
    qrs_width: float  # s
    band_edges: tuple[float, float, float, float]  # Hz: around VLF, LF and HF
    qt_correction: str


SPECIES = {
    "human": Species(0.4, 5.0, 0.1, (0.0033, 0.04, 0.15, 0.4), "bazett"),
    "horse": Species(0.3, 4.0, 0.125, (0.001, 0.01, 0.07, 0.6), "fridericia"),
    "dog": Species(0.4, 6.0, 0.06, (0.0033, 0.067, 0.235, 0.877), "van_de_water"),
    "rabbit": Species(1.2, 8.0, 0.04, (0.0033, 0.088, 0.341, 1.155), "carlsson"),
    "rat": Species(2.0, 12.0, 0.02, (0.0033, 0.11, 0.622, 1.949), "kmecova"),
    "mouse": Species(3.0, 18.0, 0.012, (0.0056, 0.152, 1.24, 5.0), "mitchell"),
    "zebrafish": Species(0.4, 6.0, 0.03, (0.0033, 0.059, 0.214, 0.786), "milan"),
}
HUMAN = SPECIES["human"]
SMALL_ANIMAL_QRS = 0.075  # s; a narrower complex is not a person's
HEART_INTERVALS = (0.04, 40.0)  # s; from a shrew's heart to that of a diving whale


def like_a_person(min_hz: float, max_hz: float, qrs_width: float) -> bool:
    """Tell whether human formulas suit beats that were found with these limits."""
    as_in_horses = (min_hz, max_hz, qrs_width) == SPECIES["horse"][:3]
    return SMALL_ANIMAL_QRS < qrs_width < 2 * HUMAN.qrs_width and not as_in_horses


def check_species(name: str) -> str:
    """Give a species' name as the table spells it, or refuse an unknown one."""
    return choice(name.lower() if isinstance(name, str) else name, "species", SPECIES)


def species_of(attrs: Mapping[Any, Any], given: str | None = None) -> str | None:
    """Name the species that was given now, or else when the beats were found or cleaned."""
    if given is not None:
        return check_species(given)
    for function in ("hrv.clean", "ecg.find_beats"):
        if name := (parameters_of(attrs, function) or {}).get("species"):
            return name
    return None
