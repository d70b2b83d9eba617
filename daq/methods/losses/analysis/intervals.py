"""The plant and its model side by side, interval by interval."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from daq.analysis.integrals import integrals
from daq.analysis.model_series import Curve, ModelSeries
from daq.analysis.period import Period
from daq.core import units
from daq.core.arrays import Bools, Floats, Ints
from daq.core.errors import InputError
from daq.core.times import HOUR, MINUTE
from daq.engine.engine import Engine
from daq.history.reader import History
from daq.methods.expectation.analysis import MODELS, load_samples
from daq.methods.losses.live import LossInputs
from daq.methods.performance.analysis.operation import operation_of
from daq.methods.performance.analysis.records import row_starts

SHARES = ("tracking", "cleanliness")
LEAST_KNOWN = 0.9
"""The share of an interval that must be known for its mean to count, and of the intervals for a factor to be shown."""
_MAX_INTERVALS = 120_000
_COLLECTING = 0.01
"""kW for each m2 of aperture."""
_LEAST_TRACKING = 0.01
_ALWAYS = ("power", "cycle_input", "gross", "net")
"""What is needed by night too."""

# The standard unit of each quantity, and SAM's names for it: the tower's, then the trough's.
_COLUMNS = {
    "power": (units.POWER, ("Q_thermal", "q_dot_htf_sf_out")),
    "dni": (units.IRRADIANCE, ("beam",)),
    "tracking": (units.FRACTION, ("defocus", "SCAs_def")),
    "cleanliness": (units.FRACTION, ()),
    "receiver_input": (units.POWER, ("q_dot_rec_inc",)),
    "cycle_input": (units.POWER, ("q_pb",)),
    "gross": (units.POWER, ("P_cycle",)),
    "net": (units.POWER, ("P_out_net",)),
}


@dataclass(frozen=True, eq=False)
class Intervals:
    """`plant` and `model` hold the means of the same quantities: those that both have."""

    starts: Ints
    ends: Ints
    plant: Mapping[str, Floats]
    model: Mapping[str, Floats]
    classes: Mapping[str, Bools]
    """`available`, `unavailable`, `beats_model`, `idle`, `no_data` and `no_model`. Each interval is in one."""
    lacking: Mapping[str, str]
    """Why each other quantity is left out."""
    uncertain: Floats
    """The share of each interval in which the plant's heat was uncertain."""
    aperture: float
    model_step: int

    @property
    def hours(self) -> Floats:
        return (self.ends - self.starts) / HOUR

    @property
    def counted(self) -> Bools:
        return ~(self.classes["no_data"] | self.classes["no_model"])

    def energy(self, power: Floats, chosen: Bools) -> float:
        return float(power[chosen] @ self.hours[chosen])

    def within(self, period: Period) -> Intervals:
        rows = slice(*np.searchsorted(self.ends, [period.start, period.end], "right"))
        return replace(
            self,
            starts=self.starts[rows],
            ends=self.ends[rows],
            plant={name: values[rows] for name, values in self.plant.items()},
            model={name: values[rows] for name, values in self.model.items()},
            classes={name: chosen[rows] for name, chosen in self.classes.items()},
            uncertain=self.uncertain[rows],
        )


def read_intervals(history: History, engine: Engine, inputs: LossInputs, period: Period) -> Intervals:
    settings, plant = inputs.settings, engine.plant
    step = settings.interval or max(5 * MINUTE, plant.settings.scan)
    if period.length // step > _MAX_INTERVALS:
        raise InputError(f"{period} has more than the limit of {_MAX_INTERVALS:,} intervals; choose a shorter period")
    # Counted from local midnight, so that hourly intervals suit a zone with a half-hour offset.
    midnight = Period.around(period.start, "day", period.zone).start
    edges = np.unique(np.clip(np.arange(midnight, period.end + step, step), period.start, period.end))
    measured, uncertain = _measured(history, inputs, edges)
    if settings.model:
        predicted, model_step = _predicted(ModelSeries(settings.model, plant), inputs, edges, measured)
    else:
        predicted, model_step = _expected(history, engine, inputs, period, edges), step
    for name in SHARES:
        if assumed := getattr(settings.assumed, name):
            predicted[name] = assumed * predicted.get(name, np.ones(len(edges) - 1))
    if "gross" not in predicted:
        predicted = {name: values for name, values in predicted.items() if name not in ("cycle_input", "net")}
    lacking = {name: "the model does not give it" for name in _COLUMNS if name not in predicted}
    lacking |= {name: "the plant does not measure it" for name in _COLUMNS if name not in measured}
    threshold = _COLLECTING * inputs.aperture if settings.collecting_above is None else settings.collecting_above

    def classes(*optional: str) -> dict[str, Bools]:
        names = ["power", "dni", *({"gross"} & predicted.keys()), *optional]
        return _classify({name: measured[name] for name in names}, {name: predicted[name] for name in names}, threshold)

    # A reading that is often missing is left out, or it would take all those intervals with it.
    predicted.setdefault("dni", measured["dni"])
    plain, kept = classes(), []
    for name in (name for name in (*SHARES, "receiver_input", "cycle_input", "net") if name not in lacking):
        needed = ~(plain["no_data"] | plain["no_model"]) if name in _ALWAYS else plain["available"]
        known = np.isfinite(measured[name] + predicted[name])[needed]
        if known.size and known.mean() < LEAST_KNOWN:
            lacking[name] = f"it is known in only {int(100 * known.mean())} % of the intervals"
        else:
            kept.append(name)
    names = [name for name in _COLUMNS if name == "dni" or name not in lacking]
    ours, theirs = ({name: side[name] for name in names} for side in (measured, predicted))
    found = classes(*kept)
    return Intervals(edges[:-1], edges[1:], ours, theirs, found, lacking, uncertain, inputs.aperture, model_step)


def _classify(plant: Mapping[str, Floats], model: Mapping[str, Floats], threshold: float) -> dict[str, Bools]:
    def collects(side: Mapping[str, Floats]) -> Bools:
        # Hot pipes give heat for some minutes after the field has been stowed.
        stowed = side["tracking"] < _LEAST_TRACKING if "tracking" in side else np.False_
        return (side["power"] > threshold) & ~stowed

    def unknown(side: Mapping[str, Floats]) -> Bools:
        missing: Bools = np.any([np.isnan(side[name]) & (both | (name in _ALWAYS)) for name in side], axis=0)
        return missing

    does, should = collects(plant), collects(model)
    both = does & should
    no_data = unknown(plant)
    no_model = unknown(model) & ~no_data
    counted = ~(no_data | no_model)
    kinds = {"available": both, "unavailable": should & ~does, "beats_model": does & ~should, "idle": ~(does | should)}
    return {name: chosen & counted for name, chosen in kinds.items()} | {"no_data": no_data, "no_model": no_model}


def _measured(history: History, inputs: LossInputs, edges: Ints) -> tuple[dict[str, Floats], Floats]:
    held = history.tags()
    for tag, _ in inputs.tags.values():
        if tag not in held:
            raise InputError(f"the history has no tag '{tag}'; 'daq recalc' computes new tags for the past")
    found = integrals(history, [tag for tag, _ in inputs.tags.values()], edges)
    means = {}
    for column, (name, (_, gain)) in enumerate(inputs.tags.items()):
        known = found.coverage[:, column] >= LEAST_KNOWN
        if name == "cleanliness":
            # The default of a hand-entered signal is uncertain, and is no measurement.
            known &= found.uncertain[:, column] <= 1 - LEAST_KNOWN
        means[name] = np.where(known, found.mean[:, column] * gain, np.nan)
    if efficiency := inputs.settings.receiver_efficiency:
        means["receiver_input"] = means["power"] / efficiency
    return means, found.uncertain[:, list(inputs.tags).index("power")]


def _predicted(
    series: ModelSeries, inputs: LossInputs, edges: Ints, measured: Mapping[str, Floats]
) -> tuple[dict[str, Floats], int]:
    means, step, required = {}, 0, ("power", "gross") if inputs.settings.gross else ("power",)
    for name, (unit, sam_names) in _COLUMNS.items():
        usual = (*sam_names, name, *(f"{name} [{each}]" for each in ("kW", "MW", "W/m2", "%")))
        if name in measured and (name in required or series.has(name, usual)):
            curve = series.curve(name, unit, usual)
            if name in SHARES and (curve.values > 1.5).any():
                raise InputError(
                    f"{series.file}: the column '{curve.column}' is not a share from 0 to 1; "
                    "if it is in per cent, give its 'unit' under 'columns'"
                )
            means[name] = curve.means(edges[:-1], edges[1:], steps=name in SHARES)
            step = max(step, int(np.median(curve.ends - curve.starts)))
    return means, step


def _expected(history: History, engine: Engine, inputs: LossInputs, period: Period, edges: Ints) -> dict[str, Floats]:
    """The system's own model as the prediction: a clean field, all in focus, on the measured weather."""
    name = inputs.system.name
    samples = load_samples(history, engine, name, period, MINUTE)
    if not len(samples):
        return {"power": np.full(len(edges) - 1, np.nan)}
    power = operation_of(engine.facts[MODELS][name].collector(), samples).undisturbed()
    curve = Curve("expected", row_starts(samples), samples.times, power)
    focused = {"tracking": np.ones(len(edges) - 1)} if "tracking" in inputs.tags else {}
    return {"power": curve.means(edges[:-1], edges[1:], steps=True), **focused}
