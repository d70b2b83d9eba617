"""Simulated plants, served over real Modbus and OPC UA."""
