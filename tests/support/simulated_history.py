from daq.engine.engine import Engine
from daq.history import HistoryWriter
from daq.runtime.replay import replay
from daq.simulator.offline import steps


def fill_history(model, folder, times):
    """Replays a simulated plant's rows into a history, after any that it holds."""
    with HistoryWriter(folder, model.plant.settings.history) as writer:
        return replay(Engine(model.plant), steps(model, times, writer.last_time), writer)
