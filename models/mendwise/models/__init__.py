"""Models of the failure intensity, and how each is fitted."""
