"""`model: "auto"`: fit many models, weigh them, and say what they agree on."""
