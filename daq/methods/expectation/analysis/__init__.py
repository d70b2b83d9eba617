"""The model on a recorded history. Nothing here needs the history to hold the model's own tags.

    samples = load_samples(history, engine, "field.east", period)
    model = engine.facts[MODELS].get("field") or fit_system(history, engine, "field", period).model
    found = run(model.of_part("east").collector(), samples)

`Samples` and `Expectation` have an array with a value for each row. Powers are in W per m2 of aperture, and
`samples.kwh(power)` turns them into each row's energy. `model.collector()` is the whole field's, by which its parts
can be compared; `model.of_part` has each part's own figures.

- `run` gives `absorbed - idle - loss - stored = power`, NaN where an input is unknown. `factor` multiplies the light.
  In `samples.shedding` rows, `shed` is the part of `power` that the plant turned away, and the loss is that at the
  measured temperatures; pass `shedding` to choose other rows.
- `counted` are the rows by which a model may be judged, and `optical_factors` gives the factor of each day or month.
- `find_ceiling` finds the power at which a plant sheds sunlight, and `with_ceiling` marks the rows that may reach it.
- `fit_part` fits one set of samples. Its `estimates` have `names`, `values`, `covariance` and `freedom`, and
  `collector_with` builds the collector for other values, to carry that covariance to any result.
"""

from daq.methods.expectation.analysis.ceiling import find_ceiling, near_ceiling, with_ceiling
from daq.methods.expectation.analysis.crosschecks import SensorFault, cross_check
from daq.methods.expectation.analysis.fitting import PartFit, TooLittleData, collector_with, fit_part
from daq.methods.expectation.analysis.running import counted, optical_factors, run
from daq.methods.expectation.analysis.samples import Samples, load_samples
from daq.methods.expectation.analysis.system import SystemFit, fit_system, has_model_inputs
from daq.methods.expectation.live import MODELS

__all__ = [
    "MODELS",
    "PartFit",
    "Samples",
    "SensorFault",
    "SystemFit",
    "TooLittleData",
    "collector_with",
    "counted",
    "cross_check",
    "find_ceiling",
    "fit_part",
    "fit_system",
    "has_model_inputs",
    "load_samples",
    "near_ceiling",
    "optical_factors",
    "run",
    "with_ceiling",
]
