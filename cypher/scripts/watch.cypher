// The latest jobs, with what each is doing or how it ended.
MATCH (job:TiercutJob)
RETURN job.jobId AS jobId,
       coalesce(job.job, job.problem) AS task,
       coalesce(job.status, 'queued') AS status,
       coalesce(job.error, job.headline, job.progress) AS news,
       job.attempts AS attempts,
       job.createdAt AS createdAt,
       job.nextRunAt AS nextRunAt
ORDER BY createdAt DESC
LIMIT 50;
