"""The beam's part of the global irradiance in the collectors' plane, for a field without a DNI sensor."""

import warnings

import numpy as np

from daq.config.site import SiteSettings
from daq.core.arrays import Floats, Ints
from daq.methods.iso24194.live import CheckInputs
from daq.physics.incidence import ideal_rotation
from daq.physics.sun import Sun

_ALBEDO = 0.25
"""The ground's albedo, as in SunPeek."""


def modelled_beam(
    inputs: CheckInputs, site: SiteSettings, times: Ints, total: Floats, rotation: Floats | None
) -> Floats:
    """GTI-DIRINT (Marion 2015) with the Perez-Driesse sky, for minutes that follow one another."""
    import pandas as pd
    from pvlib import irradiance, tracking

    elevation, azimuth = Sun(site.latitude, site.longitude, site.elevation).position(times)
    field, mounting, zenith = inputs.field, inputs.field.mounting(), 90 - elevation
    tilt: Floats | float = mounting.tilt or 0.0
    facing: Floats | float = (180.0 if site.latitude >= 0 else 0.0) if mounting.azimuth is None else mounting.azimuth
    if mounting.two_axis:
        tilt, facing = zenith, azimuth
    elif mounting.axis is not None:
        if rotation is None:
            rotation = ideal_rotation(elevation, azimuth, mounting.axis, field.axis_tilt, limit=field.rotation_limit)
        plane = tracking.calc_surface_orientation(rotation, field.axis_tilt, mounting.axis)
        tilt, facing = plane["surface_tilt"], plane["surface_azimuth"]
    index, angle = pd.to_datetime(times, utc=True), irradiance.aoi(tilt, facing, zenith, azimuth)
    series = [pd.Series(each, index) for each in (total, angle, zenith, azimuth)]
    with warnings.catch_warnings():
        # Some minutes never converge, and keep their nearest solution.
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.filterwarnings("ignore", "DatetimeIndex.dayofyear is deprecated")
        sky = irradiance.gti_dirint(
            *series, index, tilt, facing, albedo=_ALBEDO, model="perez-driesse", calculate_gt_90=False
        )
    beam: Floats = np.clip(np.nan_to_num(sky["dni"].to_numpy() * np.cos(np.radians(angle))), 0, np.maximum(total, 0))
    return beam
