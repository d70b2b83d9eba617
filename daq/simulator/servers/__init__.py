"""Modbus TCP and OPC UA servers that offer a model's readings, in a process of their own."""
