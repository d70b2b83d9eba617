"""What the machinery may ask about a system, in place of its kind's name."""

from enum import StrEnum


class Capability(StrEnum):
    COLLECTS_SUNLIGHT = "collects-sunlight"
    """It has an aperture, and the roles `ani`, `incident` and `efficiency`."""
    LINE_FOCUS = "line-focus"
    """It turns about one axis, and uses the beam alone. Its settings are `LineFocusSettings`."""
    USES_DIFFUSE = "uses-diffuse"
    """Its `ani` is the global irradiance in the collectors' plane, and `beam` is the direct part."""
    POINT_FOCUS = "point-focus"
    """Its optics are the roles `reflectivity` and `field_factor`, which its incident power includes."""
    STORES_HEAT = "stores-heat"
    """It has the roles `stored`, `charge` and `discharge`, and may have `state_of_charge` and `hours_left`."""
    GENERATES = "generates"
    """It has the role `gross`, and may have `heat`, `efficiency`, `net` and `parasitic`."""
    DRAINS = "drains"
    """Without flow it is empty, so it cannot freeze."""
