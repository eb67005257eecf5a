"""Reading single cells as people write them: words, numbers and dates."""
