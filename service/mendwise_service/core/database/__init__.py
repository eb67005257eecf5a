"""Connections, tables, migrations and bulk statements, for SQLite and PostgreSQL alike."""
