"""`model: "auto"`: search among models of components, weigh them, and say what they agree on."""
