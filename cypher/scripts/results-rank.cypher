// The tiers. Relationships climb from tier 0, so with BEAT it holds the strongest teams.
MATCH (team:Team)
WHERE team.agonyRank IS NOT NULL
RETURN team.agonyRank AS tier, count(*) AS size, collect(team.name)[..10] AS teams
ORDER BY tier;

// The upsets: the relationships that fail to climb, by the agony that each adds.
MATCH (winner:Team)-[game:BEAT]->(loser:Team)
WHERE winner.agonyRank >= loser.agonyRank
RETURN winner.name AS winner, loser.name AS loser,
       game.margin * (winner.agonyRank - loser.agonyRank + 1) AS agony
ORDER BY agony DESC
LIMIT 100;
