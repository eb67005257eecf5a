"""Simulated plants whose best PM programme is known. They share no code with Mendwise."""
