"""The Modbus driver: TCP, RTU over TCP and serial lines. It only ever reads."""

from collections.abc import Mapping

from daq.config.sources import PlanContext
from daq.core.driver import Source
from daq_modbus.endpoint import SCHEMES
from daq_modbus.plan import ModbusPlan, plan_source
from daq_modbus.settings import ModbusSettings


def _open(plan: ModbusPlan) -> Source:
    from daq_modbus.source import ModbusSource

    return ModbusSource(plan)


class ModbusDriver:
    settings = ModbusSettings
    schemes = SCHEMES

    def plan(self, name: str, settings: ModbusSettings, context: PlanContext) -> ModbusPlan:
        return plan_source(name, settings, context, _open)

    async def browse(self, url: str, options: Mapping[str, str]) -> str:
        from daq_modbus.browse import browse

        return await browse(url, options)


driver = ModbusDriver()
