-- Keys: jobs. Request: jobs, schedules. Reply: each job's cursor, or 0.

-- Decoding a whole state for one number would cost several times as much. A quote within a string is escaped,
-- so only a key can match.
local function cursorIn(state, key)
  local _, from = string.find(state, '"' .. key .. '":{', 1, true)
  return from and tonumber(string.match(state, '"cursor":(%d+)', from))
end

function operations.cursors(request)
  local cursors = call('HMGET', JOBS, unpack(request.jobs))
  for i, id in ipairs(request.jobs) do
    local state = cursors[i]
    if changed[id] then state = loaded[id] and encode(loaded[id]) end
    cursors[i] = state and cursorIn(state, request.schedules[i]) or 0
  end
  return cursors
end
