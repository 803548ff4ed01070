// Sort teams into at most three tiers. Writes `agonyRank` and the labels Tier0, Tier1, Tier2.
CREATE (job:TiercutJob {
  jobId: randomUUID(),
  createdAt: datetime.realtime(),
  problem: 'rank',
  nodeLabels: ['Team'],
  relationshipTypes: ['BEAT'],
  relationshipWeightProperty: 'margin',
  maxTiers: 3,
  writeProperty: 'agonyRank'
})
RETURN job.jobId AS jobId;
