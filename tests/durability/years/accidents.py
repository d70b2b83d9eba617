"""What can happen to a plant. Each accident begins and ends with a running daemon, a sound disk and a right clock."""

import asyncio
import shutil
from collections import Counter

from daq.core.quality import is_bad, is_held
from daq.core.times import DAY, HOUR, MINUTE, SECOND
from daq.engine.engine import Engine
from daq.history import History
from daq.history.integrity import verify
from daq.runtime import backfill, requests
from tests.durability.years.host import Loop
from tests.durability.years.life import Life
from tests.durability.years.reference import Row
from tests.support.histories import block

YEARS = 9 * 365 * DAY + 7 * HOUR


def _stay_down(life):
    life.clocks.true += int(life.random.choice([5 * SECOND, HOUR, DAY, 3 * DAY]) * (0.5 + life.random.random()))


async def _end(life):
    how = life.random.choice(["stop", "kill", "power cut"])
    await (life.stop() if how == "stop" else life.kill(how == "power cut"))


async def _restart(life):
    _stay_down(life)
    await life.start()
    await life.scan(1)


async def outage(life):
    await life.stop()
    await _restart(life)


async def kill(life):
    await life.kill(power_cut=False)
    await _restart(life)


async def power_cut(life):
    await life.kill(power_cut=True)
    await _restart(life)


async def power_cut_while_starting(life):
    await life.kill(power_cut=True)
    await life.start()
    await power_cut(life)


async def _ride_out_full_disk(life):
    lost = len(life.reference.given_up)
    await life.remark()
    await life.scan(life.random.choice([2, 5, 25]))
    assert life.alarm("daq.history"), "no alarm on a full disk"
    if life.random.random() < 0.25:
        await _end(life)
        life.disk.full = False
        return await _restart(life)
    life.disk.full = False
    await life.until(lambda: life.scanner.recorder.idle, 600, "the waiting rows to be written")
    await life.scan(1)
    life.check()
    assert len(life.reference.given_up) == lost or life.alarm("daq.history"), "no alarm for lost rows"
    return None


async def full_disk(life):
    life.disk.full = True
    await _ride_out_full_disk(life)


async def start_on_full_disk(life):
    await _end(life)
    life.disk.full = True
    await _restart(life)
    await _ride_out_full_disk(life)


async def folder_lost(life):
    if life.random.random() < 0.5:
        life.data.rename(moved := life.folder / "moved")
        for aside in moved.glob("ahead-*"):
            shutil.rmtree(aside)
    else:
        shutil.rmtree(life.data)
    await life.remark()
    await life.scan(2)
    assert life.alarm("daq.history"), "no alarm for a lost folder"
    shutil.rmtree(life.folder / "moved", ignore_errors=True)


async def new_scan(life):
    for _ in range(life.random.choice([1, 2])):
        await life.reload(scan=life.random.choice([10, 60, 600, 600, 1800]))
        await life.scan(life.random.choice([0, 1, 2]))


async def new_tag(life):
    await life.reload(extra_tag=not life.file.extra_tag)


async def new_calibration(life):
    await life.reload(gain=life.random.randrange(1, 5))


async def refused_reload(life):
    await life.reload(broken=True)
    await life.scan(1)
    assert life.alarm("daq.reload"), "no alarm for a refused plant file"
    await life.reload()


async def new_retention(life):
    await life.reload(keep_days=life.random.choice([None, 5, 20]))


async def impossible_size_limit(life):
    await life.reload(max_size=50_000)
    await life.scan(2)
    assert life.alarm("daq.history"), "no alarm for a limit that cannot be met"
    life.check()
    await life.reload(max_size=None)


async def size_limit(life):
    await life.reload(max_size=int(life.scanner.recorder._writer._database.sizes()[0] * 0.97))
    await life.scan(3)
    life.allow_drops(life.clocks.true)
    life.check()
    assert len(life.reference.rows) > 3
    await life.reload(max_size=None)
    life.check()
    life.reference.may_drop_until = 0


async def silent_instrument(life):
    life.meter.answers = False
    await life.scan(life.random.randrange(1, 6))
    life.meter.answers = True


async def _set_clock_right(life, within):
    life.clocks.error = 0

    def is_right():
        last = life.scanner.latest
        return len(last) and 0 <= life.clocks.true - last.times[0] <= life.file.scan * SECOND

    await life.scan(1)
    await life.until(lambda: is_right() and not life.alarm("daq.clock"), within / SECOND, "the right time")


async def clock_step(life):
    life.clocks.error = step = life.random.choice([-1, 1]) * life.random.choice([3, 12]) * life.file.scan * SECOND // 4
    await life.scan(life.random.randrange(1, 5))
    await _set_clock_right(life, 2 * abs(step))


async def short_leap(life):
    leaps = [YEARS, -life.clocks.true + HOUR]
    life.clocks.error = life.random.choice(leaps + [5 * HOUR, 40 * DAY, -200 * DAY] * (life.file.scan <= 60))
    for _ in range(life.random.randrange(1, 6)):
        await life.scan(1)
        assert life.alarm("daq.clock"), "no alarm while the clock is wrong"
        assert abs(life.scanner.latest.times[0] - life.clocks.true) <= life.file.scan * SECOND, "stamps have leapt"
    await life.remark()
    await _set_clock_right(life, 0)


async def lasting_leap(life):
    """It is believed in the end, so rows go into the future, and must be set aside when the clock is back."""
    await life.reload(scan=600)
    life.clocks.error = life.random.choice([3 * DAY, 25 * DAY, 400 * DAY, -20 * DAY])
    await life.scan(life.random.randrange(4, 30))
    await life.remark()
    if life.random.random() < 0.3:
        await _end(life)
        life.clocks.error = 0
        await life.start()
    await _set_clock_right(life, 2 * HOUR)


async def boot_with_wrong_clock(life):
    await _end(life)
    _stay_down(life)
    life.clocks.error = life.random.choice([YEARS, -life.clocks.true + MINUTE])
    await life.start()
    await life.scan(life.random.randrange(1, 6))
    assert life.alarm("daq.clock"), "no alarm for an incredible date"
    await _set_clock_right(life, 0)


async def _see_through(life, since):
    """A change of the past is finished whatever comes between."""
    if life.random.random() < 0.4:
        await _end(life)
        await life.start()

    def done():
        return not (backfill.batches(life.data) or requests.waiting_requests(life.scanner.history))

    await life.until(done, 1200, "the change of the past")
    await life.scan(1)
    assert not life.scanner.history.events(kind="daemon", subject="recalculation-failed")
    (outcome,) = life.scanner.history.events(kind="history", subject="recalculated", latest=1)
    if any(since - 4 * DAY < time <= since for time in life.reference.given_up):
        # The new totals are those of the rows that there are, and so step down by the lost ones.
        life.reference.given_up.append(since + 1)
    if outcome.details["totals_kept_from"]:
        assert life.reference.dropped or life.reference.given_up, "totals were kept although no row is missing"
        for time, row in life.reference.rows.items():
            row.summed &= time <= since
        life.reference.given_up.append(int(life.scanner.latest.times[0]) - 1)


async def recalculation(life):
    await life.reload(gain=life.random.randrange(1, 5))
    await life.scan(1)
    life.check()
    start = life.random.choice(life.scanner.history.read([]).times[-60:-1].tolist())
    # Under a faster scan a held reading goes stale sooner, and blanking it needs the engineer's word.
    raw = life.scanner.history.read(["v"], raw=True)
    held = raw.times[is_held(raw.quality)[:, 0] & (raw.times > start)].tolist()
    details = {"start": start, "end": None, "allow_blanks": bool(held)}
    await life.scanner.submit("history.recalc", "history", "ana", "", details)
    for time, row in life.reference.rows.items():
        row.gain = life.file.gain if time > start else row.gain
    await _see_through(life, start)
    results = life.scanner.history.read(["v"])
    for time in results.times[is_bad(results.quality)[:, 0]].tolist():
        life.reference.rows[time].stale |= time in held


async def back_fill(life):
    """The instrument's own logger has part of an outage."""
    await _end(life)
    start = life.clocks.true // HOUR * HOUR + 4 * HOUR
    life.clocks.true += 2 * DAY
    await life.start()
    await life.scan(2)
    rows = block({"v": [life.random.randrange(1000) for _ in range(life.random.choice([3, 200]))]}, start, 10 * MINUTE)
    with History(life.data) as history:
        engine = Engine(life.scanner.engine.plant)
        backfill.sort_out(history, engine, iter([(rows, [])]), backfill.Asker("ana"), daemon=True)
    for time, reading in zip(rows.times.tolist(), rows.values[:, 0].tolist(), strict=True):
        life.reference.rows[time] = Row(10 * MINUTE, reading, life.file.gain, time, confirmed=True)
    await _see_through(life, start)


ACCIDENTS = [
    *(recalculation, back_fill),
    *(outage, kill, power_cut, power_cut_while_starting, full_disk, start_on_full_disk, folder_lost),
    *(new_scan, new_tag, new_calibration, refused_reload, silent_instrument),
    *(new_retention, impossible_size_limit, size_limit),
    *(clock_step, short_leap, lasting_leap, boot_with_wrong_clock),
]


async def _live(life, count, accidents, happened):
    await life.start()
    try:
        # Each kind comes once before any comes again, in an order that the seed decides.
        rounds = -(-count // len(accidents))
        for accident in [each for _ in range(rounds) for each in life.random.sample(accidents, len(accidents))][:count]:
            happened.append(accident.__name__)
            await life.scan(life.random.choice([1, 3, 12]))
            await life.remark()
            await accident(life)
            life.check()
    finally:
        life.disk.full, life.disk.dies_in = False, None
        await life.stop()
    life.check()
    assert verify(life.data) == []


def live(folder, seed, count, accidents=ACCIDENTS, prepare=lambda life: None):
    """Returns the life, and how often each accident happened. A failed check raises."""
    prepare(life := Life(folder, seed))
    happened = []
    with life.installed(), asyncio.Runner(loop_factory=lambda: Loop(life.clocks)) as runner:
        try:
            runner.run(_live(life, count, accidents, happened))
        except Exception as error:
            error.add_note(f"seed {seed}, accident {len(happened)}, after {', '.join(happened[-4:])}")
            raise
    return life, Counter(happened)
