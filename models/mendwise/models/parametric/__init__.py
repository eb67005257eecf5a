"""Models with a parametric baseline, all fitted by one likelihood."""
