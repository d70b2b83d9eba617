"""What goes wrong at the steam plant."""

from dataclasses import dataclass, field

from daq.simulator.dynamics import Periods


@dataclass(frozen=True)
class Upsets:
    no_demand: Periods = field(default_factory=Periods)
    pump_failure: Periods = field(default_factory=Periods)
    power_loss: Periods = field(default_factory=Periods)
    high_level: Periods = field(default_factory=Periods)
    shut_valve: Periods = field(default_factory=Periods)
    """The steam valve sticks shut, so the pressure rises."""
    starved_row: Periods = field(default_factory=Periods)
    """One row's balancing valve is choked, so that row overheats."""
    repair: Periods = field(default_factory=Periods)

    @property
    def no_pump(self) -> Periods:
        return self.pump_failure | self.power_loss | self.repair
