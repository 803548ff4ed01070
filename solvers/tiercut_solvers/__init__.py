"""Arrays in, results out. Nothing here knows of Neo4j, files or terminals."""
