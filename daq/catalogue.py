"""Every kind of equipment, method and output that the product has: one line for each folder."""

from daq.core.catalogue import Catalogue

CATALOGUE = Catalogue(
    (
        "daq.equipment.trough",
        "daq.equipment.tower",
        "daq.equipment.flat_plate",
        "daq.equipment.steam",
        "daq.equipment.fresnel",
        "daq.equipment.storage",
        "daq.equipment.power_block",
        "daq.methods.acceptance",
        "daq.methods.expectation",
        "daq.methods.iso24194",
        "daq.methods.losses",
        "daq.methods.prediction",
        "daq.methods.performance",
        "daq.reports",
        "daq.outputs.influx",
        "daq.outputs.mqtt",
        "daq.outputs.opcua",
        "daq.outputs.webhook",
        "daq.outputs.apprise",
        "daq.outputs.mail",
    )
)
