-- ticks:<job>  sorted set: the ticks claimed while the job has several schedules, so that a shared instant runs once

local function positionOf(job, schedule)
  return { cursor = schedule.cursor, floor = schedule.floor, paused = job.paused and true }
end

-- Moves the cursor onto `tick`. False if another schedule of the job has claimed the same instant.
local function advance(id, job, schedule, tick)
  schedule.cursor = tick
  if schedule.floor and schedule.floor.at <= tick then schedule.floor = nil end
  touch(id)
  local several = next(job.schedules, (next(job.schedules))) ~= nil
  if not several and not job.shared then return true end

  local key = PREFIX .. 'ticks:' .. id
  local first = call('ZADD', key, tick, tick) == 1
  call('ZREMRANGEBYRANK', key, 0, -RULES.maxSharedTicks - 1)
  job.shared = math.max(job.shared or 0, tick)
  if not several and tick >= job.shared then
    call('UNLINK', key)
    job.shared = nil
  end
  return first
end

-- The answer to a claim or catch-up that may not move the cursor to `tick`.
local function refuse(job, schedule, known, tick)
  if not schedule or schedule.cursor < known then return UNREGISTERED end
  if schedule.left == 0 then return { outcome = 'exhausted' } end
  if tick <= schedule.cursor then return { outcome = 'taken', cursor = schedule.cursor } end
  local opens = math.max(tick, job.holdUntil or 0)
  if now < opens then return { outcome = 'early', ['until'] = opens } end
end

local function countRun(schedule)
  if schedule.left then schedule.left = schedule.left - 1 end
end
