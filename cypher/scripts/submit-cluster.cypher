// Split the teams into two clusters along the flow. Writes `cluster` and Cluster0, Cluster1.
CREATE (job:TiercutJob {
  jobId: randomUUID(),
  createdAt: datetime.realtime(),
  problem: 'cluster',
  nodeLabels: ['Team'],
  relationshipTypes: ['BEAT'],
  clusters: 2,
  writeProperty: 'cluster'
})
RETURN job.jobId AS jobId;
