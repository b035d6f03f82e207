# One server, with its jobs kept in a volume:
#
#   docker compose --file deploy/compose/compose.yaml up --detach
name: motes

services:
  server:
    build: ../..
    image: motes
    restart: unless-stopped
    ports:
      # Loopback only: the server has no authentication.
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    volumes:
      - store:/var/lib/motes
    healthcheck:
      test: [CMD, motes, list, --limit, "1"]
      interval: 30s

volumes:
  store:
