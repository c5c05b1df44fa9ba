-- Keys: receipt:<id>, runs:<job>. Request: job, id. Reply: run, tally.
function operations.find(request)
  local receipt = call('HMGET', PREFIX .. 'receipt:' .. request.id, 'job', 'total', 'succeeded', 'failed', 'run')
  if receipt[1] == request.job then
    local tally = { total = tonumber(receipt[2]), succeeded = tonumber(receipt[3]), failed = tonumber(receipt[4]) }
    return { tally = tally, run = receipt[5] and decode(receipt[5]) or nil }
  end
  -- Quotes within a record's text are escaped, so only its own id can match.
  local needle, from = '"id":' .. encode(request.id), 0
  repeat
    local page = call('LRANGE', PREFIX .. 'runs:' .. request.job, from, from + 99)
    for _, text in ipairs(page) do
      if string.find(text, needle, 1, true) then return { run = decode(text) } end
    end
    from = from + 100
  until #page < 100
  return {}
end
