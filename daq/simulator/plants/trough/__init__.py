"""A parabolic-trough field with its power block: config/trough.yaml."""

from daq.simulator.plants.trough.model import Trough

MODEL = Trough
