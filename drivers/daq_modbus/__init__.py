"""The modbus driver."""
