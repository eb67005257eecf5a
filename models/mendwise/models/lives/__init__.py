"""Jung's method: the lives that follow a PM and those that follow a repair, each with its own model."""
