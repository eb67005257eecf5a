# PostgreSQL, the API and two workers. See docs/operating.md.
name: mendwise

x-mendwise: &mendwise
  build: .
  environment:
    MENDWISE_DATABASE_URL: postgresql://mendwise@database:5432/mendwise
    # Apart from the URL, so that a password may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for instance in a file called .env}
    MENDWISE_WEBHOOK_HOSTS: ${MENDWISE_WEBHOOK_HOSTS:-}
  depends_on:
    database:
      condition: service_healthy
  restart: unless-stopped
  init: true
  # Longer than MENDWISE_DRAIN_SECONDS.
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  database:
    image: postgres:15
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
