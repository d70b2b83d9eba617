import runpy

from daq.core.block import Block
from tests.support.environment import shared
from tests.support.histories import append, assert_same, block, writer_of


def test_mixed_signals_take_at_most_one_and_a_half_bytes_a_reading(tmp_path):
    """The whole file counts: qualities, minute roll-ups and SQLite's own pages."""
    signals = runpy.run_path(str(shared("baseline/signals.py")))["mixed"]()[:, ::5]
    rows = block({f"t{index}": column for index, column in enumerate(signals.T)})
    with writer_of(tmp_path, rows.tags) as writer:
        append(writer, rows)
        writer.finish()
        assert_same(Block.join(list(writer.history.blocks(rows.tags, raw=True))), rows)
    assert (tmp_path / "history.db").stat().st_size <= 1.5 * signals.size
