# Neo4j with the plugin. From the project's root:
#   docker build -f docker/neo4j.Dockerfile -t tiercut-neo4j .
ARG NEO4J_VERSION=2026.08.1

FROM maven:3.9-eclipse-temurin-17 AS build
COPY cypher/plugin/pom.xml /plugin/
COPY cypher/plugin/src /plugin/src
RUN mvn --batch-mode --quiet --file /plugin/pom.xml package

FROM neo4j:${NEO4J_VERSION}
COPY --from=build --chown=neo4j:neo4j /plugin/target/tiercut-plugin.jar /var/lib/neo4j/plugins/
# Reporting and discovery are off. 5.26 lacks the last two settings, and must not stop at them.
ENV NEO4J_server_config_strict__validation_enabled=false \
    NEO4J_dbms_usage__report_enabled=false \
    NEO4J_client_allow__telemetry=false \
    NEO4J_dbms_fleet__manager_enabled=false \
    NEO4J_server_fleet__discovery_enabled=false
