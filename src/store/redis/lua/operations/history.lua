-- Keys: runs:<job>. Request: job, from, count. Reply: runs.
function operations.history(request)
  local runs, bytes = {}, 0
  while #runs < math.min(request.count, RULES.scanSize) and bytes < RULES.pageBytes do
    local from = request.from + #runs
    local page = call('LRANGE', PREFIX .. 'runs:' .. request.job, from, math.min(from + 10, request.from + request.count) - 1)
    if #page == 0 then break end
    for _, text in ipairs(page) do
      runs[#runs + 1] = decode(text)
      bytes = bytes + #text
    end
  end
  return { runs = listed(runs) }
end
