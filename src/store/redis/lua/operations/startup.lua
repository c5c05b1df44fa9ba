-- Keys: jobs, replicas, queue:<job>. Request: job, id. Reply: queued, skipped or unregistered.
function operations.startup(request)
  local id = request.job
  local job = jobOf(id)
  if not job then return UNREGISTERED end
  local last = job.startup
  if last and last.id == request.id then return { outcome = 'queued' } end
  if last and now - last.at < RULES.startupOnceMs then
    for _, holder in ipairs(holdersOf(id)) do
      if holder.replica.instance == last.instance then return { outcome = 'skipped' } end
    end
  end
  job.startup = { id = request.id, instance = caller.instance, at = now }
  enqueue(id, job, { id = request.id, cause = 'startup', scheduledAt = now })
  return { outcome = 'queued' }
end
