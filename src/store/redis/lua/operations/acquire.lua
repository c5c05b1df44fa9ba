-- Keys: jobs, the lock, leases, slots:*.
-- Request: job, id, and a bid (token, leaseMs, graph). Reply: won, busy, unregistered or expired.
function operations.acquire(request)
  local id = request.job
  local job = jobOf(id)
  local refusal = screen(job, request)
  if refusal then return refusal end
  if isHeld(job) or isBusy(id, job) or not hasSlot(job) then return BUSY end
  local run = { id = request.id, cause = 'manual', scheduledAt = now, direct = true }
  start(id, job, run, request)
  return won(run)
end
