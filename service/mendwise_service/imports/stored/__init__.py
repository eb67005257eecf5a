"""Setting what was read against what the fleet holds."""
