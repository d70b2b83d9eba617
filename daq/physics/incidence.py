"""How the sun's beam meets a collector.

Angles are in degrees, azimuths run clockwise from north, and all arguments broadcast against each other.
A tracker follows pvlib's conventions: its axis slopes down by `axis_tilt` toward `axis_azimuth`, and a positive
rotation is right-handed about that direction, so with `axis_azimuth` 180 the morning's rotation is negative.
"""

import numpy as np
from numpy.typing import ArrayLike

from daq.core.arrays import Floats, Ints
from daq.physics.sun import direction


def cos_incidence_fixed(elevation: ArrayLike, azimuth: ArrayLike, tilt: ArrayLike, facing: ArrayLike) -> Floats:
    """The share of DNI that meets a plane: zero when the sun is behind it or below the horizon."""
    return cos_incidence_tracker(elevation, azimuth, facing, tilt, rotation=0.0)


def cos_incidence_tracker(
    elevation: ArrayLike,
    azimuth: ArrayLike,
    axis_azimuth: ArrayLike,
    axis_tilt: ArrayLike = 0.0,
    *,
    limit: ArrayLike = 180.0,
    rotation: ArrayLike | None = None,
) -> Floats:
    """The same for a single-axis tracker: at a measured `rotation`, or else turned ideally as far as `limit`."""
    across, normal = _in_tracker_frame(elevation, azimuth, axis_azimuth, axis_tilt)
    turn = np.radians(_best_rotation(across, normal, limit) if rotation is None else rotation)
    with np.errstate(invalid="ignore"):
        cosine = across * np.sin(turn) + normal * np.cos(turn)
    share: Floats = np.clip(cosine, 0.0, 1.0) * np.greater(elevation, 0.0)
    return share


def ideal_rotation(
    elevation: ArrayLike,
    azimuth: ArrayLike,
    axis_azimuth: ArrayLike,
    axis_tilt: ArrayLike = 0.0,
    *,
    limit: ArrayLike = 180.0,
) -> Floats:
    """The rotation within `limit` that comes nearest to facing the sun, without backtracking."""
    return _best_rotation(*_in_tracker_frame(elevation, azimuth, axis_azimuth, axis_tilt), limit)


def incidence_angle(cosine: ArrayLike) -> Floats:
    angle: Floats = np.degrees(np.arccos(np.clip(np.asarray(cosine, np.float64), -1.0, 1.0)))
    return angle


def _best_rotation(across: Floats, normal: Floats, limit: ArrayLike) -> Floats:
    rotation: Floats = np.clip(np.degrees(np.arctan2(across, normal)), np.negative(limit), limit)
    return rotation


def _in_tracker_frame(
    elevation: ArrayLike, azimuth: ArrayLike, axis_azimuth: ArrayLike, axis_tilt: ArrayLike
) -> tuple[Floats, Floats]:
    """The sun's direction across the axis, and along the aperture's normal at zero rotation."""
    east, north, up = direction(elevation, azimuth)
    heading, slope = np.radians(axis_azimuth), np.radians(axis_tilt)
    along = east * np.sin(heading) + north * np.cos(heading)
    return east * np.cos(heading) - north * np.sin(heading), along * np.sin(slope) + up * np.cos(slope)


def interpolate_sky_table(
    elevation: ArrayLike, azimuth: ArrayLike, elevations: ArrayLike, azimuths: ArrayLike, table: ArrayLike
) -> Floats:
    """Bilinear interpolation in `table`, which has a row per rising elevation and a column per rising azimuth.

    The table is held at its edges. Its azimuths may start anywhere (-120 to 120 suits a southern site). Where they go
    round the compass, leaving no wider gap than between other columns, the last column joins the first.
    """
    rows, columns, values = (np.asarray(part, np.float64) for part in (elevations, azimuths, table))
    gap = columns[0] + 360 - columns[-1]
    if columns.size > 1 and 0 < gap <= np.diff(columns).max():
        columns, values = np.append(columns, columns[0] + 360), np.column_stack([values, values[:, 0]])
    opposite = (columns[0] + columns[-1]) / 2 - 180
    low, high, up = _bracket(rows, elevation)
    left, right, over = _bracket(columns, np.subtract(azimuth, opposite) % 360 + opposite)
    lower = values[low, left] * (1 - over) + values[low, right] * over
    upper = values[high, left] * (1 - over) + values[high, right] * over
    result: Floats = lower * (1 - up) + upper * up
    return result


def _bracket(knots: Floats, at: ArrayLike) -> tuple[Ints, Ints, Floats]:
    """The knots on either side, and the share of the way between them."""
    at = np.asarray(at, np.float64)
    place = np.where(np.isnan(at), np.nan, np.interp(at, knots, np.arange(knots.size)))
    before = np.nan_to_num(place).astype(np.int64)
    return before, np.minimum(before + 1, knots.size - 1), place - before
