"""Offers the present state to the plant's controller, over MQTT and OPC UA."""
