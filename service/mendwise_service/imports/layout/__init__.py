"""Which column means what: the vocabulary, the presets, and the choice between them."""
