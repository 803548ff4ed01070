// Cut the teams into the best layers along `wins`. Writes `layer` and the labels Layer0, ...
CREATE (job:TiercutJob {
  jobId: randomUUID(),
  createdAt: datetime.realtime(),
  problem: 'layers',
  nodeLabels: ['Team'],
  relationshipTypes: ['BEAT'],
  score: 'wins',
  objective: 'modularity',
  writeProperty: 'layer'
})
RETURN job.jobId AS jobId;
