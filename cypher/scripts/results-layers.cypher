// Each layer with its range of scores. Layer 0 holds the highest.
MATCH (team:Team)
WHERE team.layer IS NOT NULL
RETURN team.layer AS layer, count(*) AS size, min(team.wins) AS low, max(team.wins) AS high
ORDER BY layer;
