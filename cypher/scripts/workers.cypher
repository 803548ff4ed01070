// The workers that are alive, with the jobs that each is running.
MATCH (worker:TiercutWorker)
WHERE worker.aliveUntil > datetime()
OPTIONAL MATCH (job:TiercutJob {worker: worker.workerId, status: 'running'})
RETURN worker.workerId AS worker, worker.version AS version, collect(job.jobId) AS jobs;
