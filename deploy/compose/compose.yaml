# One server, with its jobs kept in a volume:
#
#   docker compose up --detach
#
# Or with PostgreSQL, workers, Prometheus and Grafana (on port 3000):
#
#   POSTGRES_PASSWORD=... docker compose --env-file cluster.env up --detach
name: motes

x-motes: &motes
  image: motes
  restart: unless-stopped
  read_only: true
  environment:
    MOTES_STORE: ${MOTES_STORE:-/var/lib/motes/motes.db}
    PGPASSWORD: ${POSTGRES_PASSWORD:-}

services:
  server:
    <<: *motes
    build: ../..
    depends_on:
      postgres: { condition: service_healthy, required: false }
    # With no TLS and no tokens, the ports are published to this machine only.
    command: --insecure --allow-host localhost --allow-host server ${MOTES_FLAGS:-}
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    volumes:
      - store:/var/lib/motes

  worker:
    <<: *motes
    profiles: [cluster]
    # The server's build makes the image. Two builds of one tag would race to write it.
    pull_policy: never
    depends_on:
      server: { condition: service_started }
      postgres: { condition: service_healthy }
    entrypoint: [motes-server, --worker-only, --health, "127.0.0.1:50052"]
    command: --workers 2 --max-memory 2048
    deploy:
      replicas: 2

  postgres:
    profiles: [cluster]
    image: docker.io/library/postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: motes
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, motes]
      interval: 5s

  prometheus:
    profiles: [cluster]
    image: docker.io/prom/prometheus:v2.53.0
    restart: unless-stopped
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro

  grafana:
    profiles: [cluster]
    image: docker.io/grafana/grafana:11.1.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./grafana_source.yaml:/etc/grafana/provisioning/datasources/motes.yaml:ro
      - ./grafana_dashboards.yaml:/etc/grafana/provisioning/dashboards/motes.yaml:ro
      - ../grafana:/etc/motes:ro

volumes:
  store:
  postgres:
