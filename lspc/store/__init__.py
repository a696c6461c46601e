"""Everything that speaks to Neo4j: the local server, the connection, and the graph's format."""
