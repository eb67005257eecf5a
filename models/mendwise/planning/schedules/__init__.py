"""The best PM policy, for a new device and for each one in the fleet."""
