// Run the finished job $jobId again, with its keys as they are now.
MATCH (job:TiercutJob {jobId: $jobId})
WHERE job.status IN ['done', 'failed', 'cancelled']
SET job.status = 'queued'
RETURN job.jobId AS jobId, job.status AS status;
