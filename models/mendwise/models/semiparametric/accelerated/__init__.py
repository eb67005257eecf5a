"""The accelerated failure time model, fitted by ranks."""
