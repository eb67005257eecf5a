"""The events of a device."""
