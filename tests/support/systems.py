"""Small plants with one system, for the tests of power, steady state and uncertainty."""

import json

from tests.support.plants import plant_text

POINTS = {"dni": "W/m2", "flow": "kg/s", "t_in": "degC", "t_out": "degC"}
FIELD = {
    "kind": "trough",
    "aperture": 425000,
    "fluid": "plain",
    "dni": "dni",
    "flow": "flow",
    "inlet": "t_in",
    "outlet": "t_out",
}
DESIGN = {"dni": 950, "flow": 1200, "t_in": 290, "t_out": 393}
DESIGN_POWER = 306_528
"""kW at DESIGN with the fluid `plain`: the example of NREL/SR-5500-48895, Table 6-1."""


def field_plant(points=None, sections=None, **keys):
    """A trough field called `field`. A key set to None is left out. The fluid `plain` has a cp of 2480."""
    system = {key: value for key, value in (FIELD | keys).items() if value is not None}
    fluids = {"plain": {"cp": 2480, "density": [1100, -1]}}
    everything = {"fluids": fluids, "systems": {"field": system}, **(sections or {})}
    text = "".join(
        f"{key}: {json.dumps(value, indent=1)}\n".replace("\n}", "\n }") for key, value in everything.items()
    )
    return plant_text(text, **(POINTS | (points or {})))
