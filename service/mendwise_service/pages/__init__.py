"""The pages: home, upload, fleets, devices, and jobs with their results. None computes a model."""
