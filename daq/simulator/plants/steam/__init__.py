"""Fifteen trough rows and a kettle boiler, laid out like the plant of report FWDC-TR-84-39."""

from daq.simulator.plants.steam.model import Steam

MODEL = Steam
