"""Checking a stored fit against its data, and against another fit."""
