"""The predicted efficiency against wind, in the report on the characteristic (SAND85-8250, Appendix D)."""

import numpy as np

from daq.analysis.integrals import integrals
from daq.core.times import MINUTE
from daq.equipment.tower.analysis.characteristic import USED, Characteristic
from daq.equipment.tower.live.receiver import DEFAULT_DEW_POINT, Receiver
from daq.equipment.tower.physics import convection
from daq.reports.frame import Axis, Column, Item, Line, Paragraph, Plot, Points, Request
from daq.reports.frame.listing import Listing

_SPEEDS = np.arange(0.0, 15.0, 2.0)
_NEEDS = "Not available: it needs a steady point, 'wind' and 'ambient', and the receiver's size and absorptance."


def predicted_against_wind(
    request: Request, receiver: Receiver, found: Characteristic
) -> tuple[Listing | None, list[Item]]:
    """The effect of the wind alone, at the conditions of the steady point with the most power."""
    cylinder, used = receiver.cylinder, np.flatnonzero(found.having(USED))
    if cylinder is None or not len(used) or not {"wall", "ambient", "wind"} <= receiver.tags.keys():
        return None, [Paragraph(_NEEDS)]
    best = used[np.argmax(found.values["power"][used])]
    time, incident = int(found.times[best]), float(found.values["incident"][best])
    tags = [receiver.tags.get(role, f"{receiver.name}.{role}") for role in ("wall", "ambient", "dew_point")]
    wall, ambient, dew_point = integrals(request.history, tags, np.array([time - MINUTE, time])).mean[0]
    absorptance = receiver.absorptance_at(time)
    if absorptance is None or np.isnan(wall + ambient):
        return None, [Paragraph(_NEEDS)]
    dew_point = DEFAULT_DEW_POINT if np.isnan(dew_point) else dew_point
    radiation = convection.radiated(wall, ambient, receiver.settings.emissivity, dew_point)
    coefficient = cylinder.coefficient(wall, ambient, _SPEEDS)
    efficiency = convection.efficiency(incident, absorptance, cylinder.area, coefficient * (wall - ambient), radiation)
    listed = {
        "wind": (Column("Wind", "m/s", 0), _SPEEDS),
        "coefficient": (Column("Coefficient", "W/(m2K)", 1), coefficient),
        "convective_loss_kw": (Column("Convection", "kW"), coefficient * (wall - ambient) * cylinder.area / 1e3),
        "efficiency": (Column("Efficiency", "fraction"), efficiency),
        "in_range": (Column("In the correlation's range"), cylinder.in_range(wall, ambient, _SPEEDS)),
    }
    layers: list[Line | Points] = [Line("Predicted", _SPEEDS, efficiency, dashed=True)]
    if found.wind:
        speeds, measured = (found.values[role][found.wind_used] for role in ("wind", "efficiency_at_highest"))
        layers.append(Points("Steady points", speeds, measured))
    caption = (
        f"At the highest steady power: {incident:,.0f} kW incident, a wall at {wall:.0f} degC and air at "
        f"{ambient:.0f} degC. Reflection takes {(1 - absorptance) * incident:,.0f} kW and radiation "
        f"{radiation * cylinder.area / 1e3:,.0f} kW."
    )
    listing = Listing(request, listed)
    plot = Plot("Predicted efficiency", Axis("Wind", "m/s"), Axis("Efficiency", "fraction"), layers, caption=caption)
    return listing, [plot, listing.table("predicted", "")]
