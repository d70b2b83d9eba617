"""Tests radiometers against darkness and by closure, after the BSRN and QCRad tests (Long and Shi, 2008)."""

from typing import Any

import numpy as np

from daq.config.base import Where
from daq.config.health import StationSettings
from daq.core.arrays import Floats
from daq.core.quality import Reason
from daq.core.times import MINUTE
from daq.core.units import IRRADIANCE
from daq.engine.arithmetic import compute
from daq.engine.graph import Graph, Ref
from daq.engine.health.comparing import median_of, unless_lost
from daq.engine.health.evidence import lasting
from daq.engine.health.findings import Findings
from daq.engine.health.points import rejected
from daq.engine.points.irradiance import COMPONENTS, possible

NIGHT_BELOW, HIGH_SUN_ABOVE = -10.0, 15.0
"""The sun's elevation, in degrees."""
LEAST_BEAM = 100.0
"""W/m2 on the horizontal. With less, closure says nothing about the pyrheliometer."""
_CLEAR_SKY = 1100.0
"""A clear sky gives about this many W/m2, times the cosine of the zenith angle to the power 1.2."""
_AS_BRIGHT = 0.85
_AGAINST = "the global and diffuse irradiance"


def _at_night(limit: Floats, elevation: Floats) -> Any:
    return np.where(elevation < NIGHT_BELOW, limit, np.nan)


def _sine(elevation: Floats) -> Any:
    return np.where(elevation > HIGH_SUN_ABOVE, np.sin(np.radians(elevation)), np.nan)


def _implied_dni(ghi: Floats, dhi: Floats, sine: Floats) -> Any:
    return (ghi - dhi) / sine


def _closure_limit(share: Floats, dni: Floats, implied: Floats, ghi: Floats, sine: Floats) -> Any:
    return np.where(np.maximum(dni, implied) * sine > LEAST_BEAM, share * ghi / sine, np.nan)


def _lost_limit(shortfall: Floats, implied: Floats, closure_limit: Floats) -> Any:
    return np.maximum(shortfall * implied, closure_limit)


def _unshaded_limit(ghi: Floats, sine: Floats) -> Any:
    """A tracker that stops takes the shade ball along, so closure still holds. But no cloudy sky is that bright."""
    return np.where(ghi > _AS_BRIGHT * _CLEAR_SKY * sine**1.2, _AS_BRIGHT * ghi, np.nan)


def watch(graph: Graph, findings: Findings) -> None:
    seen: set[str] = set()
    for index, station in enumerate(graph.plant.settings.health.irradiance):
        where = ("health", "irradiance", index)
        elevation = graph.tag("sun.elevation", where)
        night = compute(graph, _at_night, station.night_offset, elevation)
        sensors: dict[str, dict[str, Ref]] = {component: {} for component in COMPONENTS}
        for component in COMPONENTS:
            at = (*where, component)
            for tag in filter(None, (tag for text in getattr(station, component) for tag in graph.expand(text, at))):
                if tag in seen:
                    graph.mistake(at, f"'{tag}' is listed twice")
                    continue
                seen.add(tag)
                ref = graph.expect(graph.tag(tag, at), at, IRRADIANCE)
                if tag in graph.infos and graph.infos[tag].origin == "computed":
                    ref = possible(graph, ref, component)  # A point has this test among its own.
                sensors[component][tag] = ref
                findings.add(
                    "impossible", tag, rejected(graph, f"impossible/{tag}", ref, Reason.IMPOSSIBLE, MINUTE), at
                )
                findings.add("night_offset", tag, lasting(graph, f"night/{tag}", ref, ref, night, station.duration), at)
        if sensors["ghi"] and sensors["dhi"]:
            _watch_closure(graph, findings, station, sensors, compute(graph, _sine, elevation), where)


def _watch_closure(
    graph: Graph,
    findings: Findings,
    station: StationSettings,
    sensors: dict[str, dict[str, Ref]],
    sine: Ref,
    where: Where,
) -> None:
    tracking = graph.plant.settings.health.tracking
    ghi, dhi = (median_of(graph, list(sensors[component].values()), 1) for component in ("ghi", "dhi"))
    implied = compute(graph, _implied_dni, ghi, dhi, sine)
    unshaded = compute(graph, _unshaded_limit, ghi, sine)
    for tag, ref in sensors["dhi"].items():
        verdict = lasting(graph, f"unshaded/{tag}", ref, ref, unshaded, station.duration, 1)
        findings.add("unshaded", tag, verdict, where)
    for tag, ref in sensors["dni"].items():
        deviation = compute(graph, np.subtract, ref, implied, unit=IRRADIANCE)
        limit = compute(graph, _closure_limit, station.closure, ref, implied, ghi, sine)
        lost = compute(graph, _lost_limit, tracking.shortfall, implied, limit)
        dirt = compute(graph, unless_lost, deviation, limit, lost)
        low = lasting(graph, f"closure-low/{tag}", ref, deviation, dirt, station.duration, -1)
        high = lasting(graph, f"closure-high/{tag}", ref, deviation, limit, station.duration, 1)
        far_too_low = lasting(graph, f"closure-lost/{tag}", ref, deviation, lost, tracking.duration, -1)
        findings.add("soiled", tag, low, where, _AGAINST)
        findings.add("closure", tag, high, where, _AGAINST)
        findings.add("tracking", tag, far_too_low, where, _AGAINST)
