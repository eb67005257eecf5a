# PostgreSQL, the API and two workers. See docs/operating.md.
name: mendwise

x-mendwise: &mendwise
  build: .
  environment:
    MENDWISE_DATABASE_URL: postgresql://mendwise@database:5432/mendwise
    # Apart from the URL, so that a password may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for instance in a file called .env}
    MENDWISE_DRAIN_SECONDS: ${MENDWISE_DRAIN_SECONDS:-20}
    # A name without a value is passed on from your shell or from .env, if it is set there.
    MENDWISE_DATABASE_CONNECTIONS:
    MENDWISE_DATABASE_TIMEOUT_SECONDS:
    MENDWISE_JOB_ATTEMPTS:
    MENDWISE_JOB_PROCESSES:
    MENDWISE_JOB_RETENTION_DAYS:
    MENDWISE_JOB_TIMEOUT_SECONDS:
    MENDWISE_LOG_FORMAT:
    MENDWISE_LOG_LEVEL:
    MENDWISE_MAX_BODY_BYTES:
    MENDWISE_MAX_IMPORT_BYTES:
    MENDWISE_MAX_QUEUED_JOBS:
    MENDWISE_MAX_REQUESTS_PER_SECOND:
    MENDWISE_REQUIRE_KEY:
    MENDWISE_SHORT_JOB_SECONDS:
    MENDWISE_WEBHOOK_HOSTS:
    MENDWISE_WEBHOOK_RETRY_SECONDS:
    MENDWISE_WEBHOOK_TIMEOUT_SECONDS:
    MENDWISE_WORKER_EXPIRY_SECONDS:
  depends_on:
    database:
      condition: service_healthy
  restart: unless-stopped
  init: true
  # The time to drain, plus 10 seconds.
  stop_grace_period: ${MENDWISE_DRAIN_SECONDS:-20}s10s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  database:
    image: postgres:15
    # Enough for the API and ten workers. docs/operating.md shows the sum.
    command: [postgres, -c, "max_connections=${POSTGRES_MAX_CONNECTIONS:-300}"]
    environment:
      POSTGRES_USER: mendwise
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for instance in a file called .env}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mendwise]
      interval: 2s
      retries: 30
    restart: unless-stopped

  api:
    <<: *mendwise
    command: [serve, --host, 0.0.0.0, --port, "8000", --no-worker]
    # Keys travel in the clear, so put a proxy with TLS in front before publishing this more widely.
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *mendwise
    command: [worker]
    # The image's check asks the API, which a worker does not serve.
    healthcheck:
      disable: true
    deploy:
      replicas: 2

volumes:
  database:
