"""Reads OPC UA servers. Importing this package does not load asyncua."""

from daq_opcua.plan import OpcUaDriver

driver = OpcUaDriver()

__all__ = ["driver"]
