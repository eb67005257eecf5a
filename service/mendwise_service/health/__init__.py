"""Probes for load balancers and orchestrators."""
