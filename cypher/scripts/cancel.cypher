// Cancel the job or schedule $jobId. No row means that it has ended or begun to write.
MATCH (job:TiercutJob {jobId: $jobId})
SET job.tiercutLock = true REMOVE job.tiercutLock // locks the node before its status is read
WITH job
WHERE coalesce(job.status, 'queued') IN ['queued', 'running', 'scheduled'] AND job.writing IS NULL
SET job.status = 'cancelled'
RETURN job.jobId AS jobId, job.status AS status;
