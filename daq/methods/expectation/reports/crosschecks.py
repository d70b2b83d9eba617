"""What the cross-checks found, in words."""

from datetime import date

from daq.methods.expectation.analysis import SensorFault


def day_name(day: int) -> str:
    return date.fromordinal(day).isoformat()


def sentences(found: SensorFault) -> str:
    """What is wrong, what that spoils, and what else would look the same."""
    fault, size = found.fault, f"{100 * abs(found.fault.size):.0f} %"
    first = day_name(fault.since)
    when = f"since about {first}" if found.last is None else f"from about {first} to {day_name(found.last)}"
    read = "has read" if found.last is None else "read"
    if found.check == "stepped":
        side = "higher" if fault.size > 0 else "lower"
        return (
            f"The flowmeter {found.sensor} stepped: it {read} {size} {side} {when}. The heat of {found.part} changed "
            "by that much, and so did its heat loss and its heat capacity, which dirt does not do. "
            "A change of the fluid, or of the scale of both thermometers, would look the same."
        )
    if found.check == "soiled":
        return (
            f"The radiometer {found.sensor} may be soiled: it {read} {size} less than the heat of {found.part} implies "
            f"{when}. Efficiencies are then too high, and dirty collectors are hidden. Collectors that are cleaner "
            "than before would look the same, and so would a flowmeter that reads high."
        )
    if found.last == fault.since:
        when = f"on {first}"
    return (
        f"The radiometer {found.sensor} {'has been' if found.last is None else 'was'} off the sun, shaded or covered "
        f"{when}: it {read} {size} less than the heat of {found.part} implies. "
        "The expected heat and the efficiency of those hours are wrong."
    )
