"""Running jobs: a durable queue in front of warm child processes."""
