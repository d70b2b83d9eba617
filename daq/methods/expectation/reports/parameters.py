"""A fit's parameters in words: their table, what the data cannot tell, and the model file."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import yaml

from daq.analysis.estimation import ALIKE, Estimate
from daq.methods.expectation.analysis.fitting import PartFit
from daq.methods.expectation.analysis.running import mean_excess
from daq.reports.frame import Column, Note, Table
from daq.reports.frame.document import Cell


class _Parameter(NamedTuple):
    title: str
    unit: str = ""


_PARAMETERS = {
    "eta0": _Parameter("optical efficiency"),
    "f1": _Parameter("incidence modifier's linear term"),
    "f2": _Parameter("incidence modifier's square term"),
    "kd": _Parameter("modifier for diffuse light"),
    "ground_cover": _Parameter("rows' width over their spacing"),
    "a1": _Parameter("linear heat loss", "W/(m2 K)"),
    "a2": _Parameter("quadratic heat loss", "W/(m2 K2)"),
    "a8": _Parameter("radiative heat loss", "W/(m2 K4)"),
    "a5": _Parameter("heat capacity", "J/(m2 K)"),
    "headers": _Parameter("headers' share of the heat capacity"),
}
_REMARKS = {
    "incidence_modifier": "F0 + (F1 a + F2 a^2) / cos a, with a in radians",
    "band": "the shortfall that raises the alarm, as a share of the absorbed light",
    "most_ground_cover": "no alarm for a shortfall that rows this close would explain",
    "sections": "mixed sections in series",
    "ceiling": "kW; near this power the plant sheds sunlight",
}
_LOSS_POWERS = {"a1": 1, "a2": 2, "a8": 4}
_MOST_CREDIBLE = 0.9


def usual_loss(fit: PartFit) -> tuple[float, Estimate]:
    """The fluid's usual kelvin above the air in sunshine, and the loss there, known even where its terms are not."""
    excess = mean_excess(fit.samples, fit.sunny)
    doubt = fit.estimates.sum_of({name: excess**power for name, power in _LOSS_POWERS.items()}).u95
    return excess, Estimate(float(fit.collector.loss(np.array(excess))), doubt)


def as_json(fit: PartFit) -> dict[str, Any]:
    excess, loss = usual_loss(fit)
    return {
        "parameters": {
            name: {"value": value, "u95": fit.estimates[name].u95, "held": name in fit.held}
            for name, value in fit.values.items()
        },
        "heat_loss": {"value": loss.value, "u95": loss.u95, "above_ambient_k": excess},
        "inseparable": list(_alike(fit)),
        "sunny_hours": float(fit.samples.seconds[fit.sunny].sum()) / 3600,
    }


def _with_interval(estimate: Estimate) -> str:
    """Both to the interval's second digit."""
    if not 0 < estimate.u95 < math.inf:
        return f"{estimate.value:.4g}"
    if estimate.u95 < 1e-6:
        return f"{estimate.value:.2e} ± {estimate.u95:.1e}"
    decimals = max(1 - math.floor(math.log10(estimate.u95)), 0)
    return f"{estimate.value:.{decimals}f} ± {estimate.shown_u95(decimals):.{decimals}f}"


def table(fit: PartFit) -> Table:
    rows: list[list[Cell]] = [
        [name, title[0].upper() + title[1:], _with_interval(fit.estimates[name]), unit, "held" * (name in fit.held)]
        for name, (title, unit) in _PARAMETERS.items()
        if name in fit.priors
    ]
    excess, loss = usual_loss(fit)
    rows.append(["", f"Heat loss at {excess:.0f} K above the air", _with_interval(loss), "W/m2", ""])
    left_out = "one day" if fit.by_day else "one hour"
    caption = (
        f"The intervals are 95 %, from leaving out {left_out} at a time, since neighbouring rows err alike. An error "
        "that never changes is not in them: one in the flowmeter or the fluid's heat capacity scales every "
        "coefficient, and one in the radiometer scales eta0."
    )
    columns = [Column("Key"), Column("Parameter"), Column("Value"), Column("Unit"), Column("Note")]
    return Table("parameters", "", columns, rows, caption=caption)


def _alike(fit: PartFit) -> Iterator[tuple[str, str]]:
    names, correlation = fit.estimates.names, fit.estimates.correlation
    for first, second in fit.estimates.inseparable:
        if abs(correlation[names.index(first), names.index(second)]) > ALIKE and {first, second} != {"f1", "f2"}:
            yield first, second


def notes(fit: PartFit) -> Iterator[Note]:
    if fit.held:
        yield Note(f"The data says little about {', '.join(fit.held)}: held near what is usual for such collectors.")
    for first, second in _alike(fit):
        yield Note(
            f"The data cannot separate the {_PARAMETERS[first].title} ({first}) from the {_PARAMETERS[second].title} "
            f"({second}). Together they hold for weather and temperatures like this period's."
        )
    if not fit.by_day:
        yield Note("With so few sunny days, the intervals do not show how one day differs from the next.", warning=True)
    if fit.values["eta0"] > _MOST_CREDIBLE and not fit.samples.point_focus:
        yield Note(
            "No collector is this efficient. Check the aperture, the flow's unit, the fluid and the radiometer.",
            warning=True,
        )


def model_file(system: str, keys: Mapping[str, Any], fitted: Mapping[str, Mapping[str, Any]]) -> str:
    """YAML with a remark on each figure. `fitted` is `as_json` of the system, under "", and of each part."""

    def lines(keys: Mapping[str, Any], part: str, indent: str) -> Iterator[str]:
        for key, value in keys.items():
            if key == "parts":
                yield "parts:"
                for name, own in value.items():
                    yield f'  "{name}":'
                    yield from lines(own, name, "    ")
                continue
            text = yaml.safe_dump({key: value}, default_flow_style=None if isinstance(value, list) else False).strip()
            remark = "" if part else _REMARKS.get(key, "")
            if found := fitted[part]["parameters"].get(key):
                doubt = "held near the usual value" if found["held"] else f"+/- {found['u95']:.2g}"
                remark = ", ".join(filter(None, [*(() if part else _PARAMETERS[key]), doubt]))
            yield f"{indent + text:<28}  # {remark}" if remark else indent + text

    heading = f"# The model of '{system}', per m2 of its aperture. Intervals are 95 %."
    return "\n".join([heading, *lines(keys, "", "")]) + "\n"
