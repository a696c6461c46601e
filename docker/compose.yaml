# Neo4j and the watcher. docs/server.md says how to use them.
name: lspc

services:
  neo4j:
    image: neo4j:5.26-community
    restart: unless-stopped
    # Docker's own 10 s go to closing connections, before Neo4j has begun its last checkpoint.
    stop_grace_period: 2m
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD, of 8 characters or more}
      NEO4J_server_memory_heap_max__size: 2g
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_dbms_security_allow__csv__import__from__file__urls: "false"
      # Neo4j Browser calls home even with telemetry off, unless the page may not.
      NEO4J_dbms_security_http__static__content__security__policy__header: >-
        default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;
        font-src 'self' data:; worker-src 'self' blob:;
        connect-src 'self' ws://localhost:7687 ws://127.0.0.1:7687
    ports:
      - 127.0.0.1:7687:7687
      - 127.0.0.1:7474:7474
    volumes:
      - data:/data
    healthcheck:
      # The login goes by the environment, which keeps it out of the process list.
      test:
        - CMD-SHELL
        - NEO4J_USERNAME=neo4j NEO4J_PASSWORD="$${NEO4J_AUTH#neo4j/}" cypher-shell "RETURN 1"
      interval: 15s
      timeout: 15s
      retries: 5
      start_period: 60s

  watcher:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [watch, --every, 30s]
    init: true
    restart: unless-stopped
    depends_on:
      neo4j:
        condition: service_healthy
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_USERNAME: neo4j
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD, of 8 characters or more}
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  data:
