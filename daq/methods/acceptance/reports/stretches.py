"""The stretches without a run, and which limits they are owed to."""

from collections import Counter

from daq.core import units
from daq.core.times import HOUR, MINUTE
from daq.methods.acceptance.analysis.power import PowerTest
from daq.methods.acceptance.analysis.search import CLOSED, WORDS
from daq.reports.frame import TIME, Column, Item, Table

_MOST_SHOWN = 40


def stretch_items(test: PowerTest) -> list[Item]:
    stretches = [one for one in test.rejected if CLOSED not in one.criteria or not test.runs]
    lost, alone = Counter[str](), Counter[str]()
    for one in stretches:
        lost.update(dict.fromkeys(one.criteria, one.end - one.start))
        alone.update(dict.fromkeys(one.criteria if len(one.criteria) == 1 else (), one.end - one.start))
    whole = sum(one.end - one.start for one in stretches)
    costs = [
        (WORDS.get(name, name), time / HOUR, time / whole, alone[name] / HOUR) for name, time in lost.most_common()
    ]
    summed = [Column("Limit"), Column("Broken in", "h", 2), Column("Share", units.FRACTION), Column("Alone", "h", 2)]
    overlap = "A stretch counts for each limit that was broken in it. Alone is the time that no other limit ruled out."
    rows = [(one.start, (one.end - one.start) // MINUTE, one.reason) for one in stretches]
    columns = [Column("Start", TIME), Column("Length", "min"), Column("Reason")]
    worst = "A value is the worst in the stretch, or in the pre-test and run that would have ended in it."
    return [
        Table("limits", "By the limit that cost most", summed, costs, caption=overlap),
        Table("rejected", "Each stretch", columns, rows, caption=worst, most_shown=_MOST_SHOWN),
    ]
