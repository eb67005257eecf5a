"""Alembic's entry point. The service hands over a connection that already holds the migration lock."""

from alembic import context

from mendwise_service.core.database.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    transactional_ddl=True,
    render_as_batch=True,
    # The job engine keeps its own tables in the same database.
    include_name=lambda name, kind, _: kind != "table" or name in metadata.tables,
)
with context.begin_transaction():
    context.run_migrations()
