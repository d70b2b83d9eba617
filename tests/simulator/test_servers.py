"""What the servers offer, read back by the real driver and converted by the engine."""

import asyncio

import numpy as np
import pytest

from daq.core.block import Block
from daq.core.driver import Readings
from daq.core.quality import Reason, bad, reason_name
from daq.core.times import SECOND
from daq.simulator.servers.modbus import ModbusServer
from daq.simulator.wiring import as_delivered
from tests.support.environment import free_port
from tests.support.plants import NOON, SITE, engine_for

pytestmark = pytest.mark.clock

PLANT = """
version: 1
{site}
sources:
  bus:
    driver: modbus
    url: tcp://127.0.0.1:{port}
    timeout: 30s
    devices:
      - {{id: 1, name: pyr, instrument: kipp-zonen-shp1, pick: [dni]}}
      - {{id: 2, name: mast, instrument: lufft-ws, pick: [wind_speed, air_temperature]}}
      - id: 3
        points:
          f_ABCD: {{address: 0, type: float32, order: ABCD, unit: degF}}
          f_CDAB: {{address: 2, type: float32, order: CDAB, unit: degF}}
          f_BADC: {{address: 4, type: float32, order: BADC, unit: degF}}
          f_DCBA: {{address: 6, type: float32, order: DCBA, unit: degF}}
          long: {{address: 20, type: int32, order: CDAB, scale: 0.01, offset: 5, unit: m3/h}}
          wide: {{address: 30, type: float64, order: DCBA}}
          bit_$(n): {{repeat: 2..4, address: 40, bit: $(n)}}
          high: {{address: 41, type: int8, byte: high}}
          low: {{address: 41, type: uint8}}
          coil_$(n): {{repeat: 15..17, table: coil, address: $(n)}}
      - {{id: 4, points: {{plain: {{address: 0}}}}}}
"""
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")
VALUES = {"pyr.dni": 912.3, "mast.wind_speed": 7.4, "mast.air_temperature": -3.5, "long": -0.25, "wide": 1234.5}
VALUES |= {f"f_{order}": 391.3 + index for index, order in enumerate(ORDERS)} | {"high": -7, "low": 200, "plain": 9}
VALUES |= {"bit_2": 1, "bit_3": 0, "bit_4": 1, "coil_15": 1, "coil_16": 0, "coil_17": 1}


async def read_back(faults):
    engine = engine_for(PLANT.format(site=SITE, port=free_port()))
    plan = engine.plant.sources["bus"]
    points = [point for point in plan.points if not point.diagnostic]
    server, source, readings = ModbusServer(plan, points), plan.open(), Readings(len(plan.points))
    await server.start()
    try:
        raw = as_delivered(points, np.array([[VALUES[point.tag] for point in points]], float))
        await server.show(raw[0], np.array([faults.get(point.tag, 0) for point in points], np.uint8))
        while (readings.quality == bad(Reason.NO_DATA)).any():
            await source.poll(readings)
            await asyncio.sleep(0.01)
    finally:
        await source.close()
        await server.close()
    tags = tuple(point.tag for point in plan.points)
    row = Block(tags, np.array([NOON]), np.array([SECOND]), readings.values[None], readings.quality[None])
    return engine.step(row)[0]


async def test_every_type_order_scale_and_unit_comes_back_as_it_went_in():
    results = await read_back({})
    assert {tag: results.column(tag)[0][0] for tag in VALUES} == pytest.approx(VALUES, rel=1e-6)


async def test_a_fault_is_shown_in_the_way_that_the_instrument_has():
    faulty = dict.fromkeys(("pyr.dni", "mast.air_temperature", "f_CDAB"), bad(Reason.DEVICE_FAULT))
    results = await read_back(faulty | {"plain": bad(Reason.NO_REPLY)})
    found = {tag: reason_name(results.column(tag)[1][0]) for tag in VALUES if np.isnan(results.column(tag)[0][0])}
    assert found == {
        "pyr.dni": "device-fault",
        "mast.air_temperature": "sentinel",
        "f_CDAB": "sentinel",
        "plain": "no-reply",
    }
