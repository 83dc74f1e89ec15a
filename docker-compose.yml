# echo "KEYSCOPE_SECRET=$(openssl rand -hex 32)" >> .env
# docker compose up --build
#
# The first start prints the root key. Keep the secret: the stored signing secrets cannot be read without it.
services:
  keyscope:
    build: .
    # To serve your own schema in place of the example shop:
    # volumes: ['./api:/app/api:ro']
    # command: [serve, --schema, api/schema.ts]
    init: true
    restart: unless-stopped
    environment:
      MONGODB_URI: mongodb://mongodb:27017/keyscope
      REDIS_URL: redis://redis:6379
      KEYSCOPE_SECRET: ${KEYSCOPE_SECRET:?set it to 32 or more random characters, such as the output of openssl rand -hex 32}
      # Passed on only when they are set.
      KEYSCOPE_ROOT_KEY:
      # A proxy on this machine arrives from the gateway of the default network, and not from 127.0.0.1.
      # `docker network inspect` shows that address. Until it is set here, all callers share it and its lockouts.
      KEYSCOPE_TRUST_PROXY:
    # Keys travel in headers, so put a TLS proxy in front before opening this port to other machines.
    ports:
      - 127.0.0.1:${PORT:-4000}:4000
    networks: [default, databases]
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 30s
    depends_on:
      mongodb:
        condition: service_healthy
      redis:
        condition: service_healthy

  mongodb:
    # 8.0 is reported not to start on Linux 6.19 to 7.0.13 (SERVER-121912). 7.0 cannot open a volume that 8.0 wrote:
    # for such a volume, set MONGODB_VERSION=8.0.
    image: mongo:${MONGODB_VERSION:-7.0}
    restart: unless-stopped
    networks: [databases]
    volumes:
      - mongodb:/data/db
    healthcheck:
      test: [CMD, mongosh, --quiet, --eval, 'db.adminCommand({ ping: 1 })']
      interval: 10s
      timeout: 10s
      start_period: 30s

  redis:
    image: redis:7.2
    restart: unless-stopped
    networks: [databases]
    volumes:
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s

networks:
  # The databases ask for no password, so they publish no port and their network has no route out.
  databases:
    internal: true

volumes:
  mongodb:
  redis:
