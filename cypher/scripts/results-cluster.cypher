// The flow between clusters, most of which runs from a smaller number to a larger.
MATCH (a:Team)-[:BEAT]->(b:Team)
WHERE a.cluster IS NOT NULL AND b.cluster IS NOT NULL
RETURN a.cluster AS source, b.cluster AS target, count(*) AS relationships
ORDER BY source, target;
