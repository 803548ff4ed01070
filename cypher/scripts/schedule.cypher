// Rank every night at 02:30 in Paris. Running this again changes nothing.
MERGE (job:TiercutJob {jobId: 'nightly-tiers'})
ON CREATE SET job += {
  cron: '30 2 * * *',
  timezone: 'Europe/Paris',
  problem: 'rank',
  nodeLabels: ['Team'],
  relationshipTypes: ['BEAT'],
  writeProperty: 'agonyRank'
}
RETURN job.jobId AS jobId;
