"""A feature for tests alone: a kind of job that takes its time, fails or dies, as it is told."""
