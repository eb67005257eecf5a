"""The devices of a fleet."""
