"""A molten-salt tower with storage and a power block: config/tower.yaml."""

from daq.simulator.plants.tower.model import Tower

MODEL = Tower
