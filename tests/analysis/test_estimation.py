import numpy as np

from daq.analysis.estimation import Evidence, Prior, fit_robustly


def test_a_fit_that_goes_on_from_another_does_not_leap_to_a_prior_that_the_data_refutes():
    """Rows show no shade down to a clearance of 0.1. Below that, nothing but the prior pulls at the ground cover."""
    clearance, noise = np.repeat([0.1, 1.0], [100, 900]), np.random.default_rng(1).normal(0, 1, 1000)

    def residuals(values):
        return noise + 500 * (1 - np.minimum(clearance / max(values["cover"], 1e-9), 1.0))

    evidence = Evidence(np.full(1000, 0.2), np.arange(1000) % 5, np.ones(1000, bool), 0.1)
    found = fit_robustly(residuals, {"cover": Prior(0.33, 0.15, highest=1)}, evidence, {"cover": 0.04}, most_steps=2)
    assert found.values[0] < 0.105
