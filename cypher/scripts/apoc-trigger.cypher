// Queue a ranking when BEAT relationships appear or change, or any relationship is deleted:
// a trigger cannot read a deleted relationship's type without APOC Extended.
//
// Run it as an administrator on the `system` database, with apoc.trigger.enabled=true in
// apoc.conf. 'neo4j' is the database to watch.
//
// The statement only queues. It ignores tiercut's own transactions, which carry app: 'tiercut'.
// It adds nothing while its last job still waits, and that job waits ten seconds for more changes.
CALL apoc.trigger.install('neo4j', 'tiercut-rank', "
  WITH coalesce($metaData.app, '') = 'tiercut' AS ours,
       size($deletedRelationships) > 0
         OR any(created IN $createdRelationships WHERE type(created) = 'BEAT')
         OR size(coalesce($assignedRelationshipProperties.margin, [])) > 0 AS matters
  WHERE matters AND NOT ours
    AND NOT EXISTS { (:TiercutJob {name: 'tiercut-rank', status: 'queued'}) }
  CREATE (:TiercutJob {
    name: 'tiercut-rank',
    status: 'queued',
    notBefore: datetime() + duration('PT10S'),
    problem: 'rank',
    nodeLabels: ['Team'],
    relationshipTypes: ['BEAT'],
    relationshipWeightProperty: 'margin',
    writeProperty: 'agonyRank'
  })
", {phase: 'afterAsync'});
