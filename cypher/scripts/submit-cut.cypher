// Find the two cliques most cut off from the rest. Writes `cutGroup` and the label CutMember.
CREATE (job:TiercutJob {
  jobId: randomUUID(),
  createdAt: datetime.realtime(),
  problem: 'cut',
  nodeLabels: ['Team'],
  relationshipTypes: ['BEAT'],
  shape: 'clique',
  top: 2,
  writeProperty: 'cutGroup'
})
RETURN job.jobId AS jobId;
