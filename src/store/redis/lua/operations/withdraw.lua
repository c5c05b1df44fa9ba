-- Keys: has:<caller>. Request: jobs, or none for all. Reply: true.
function operations.withdraw(request)
  local key = PREFIX .. 'has:' .. caller.instance
  if not request.jobs then call('UNLINK', key) end
  for _, id in ipairs(request.jobs or {}) do call('HDEL', key, id) end
  return true
end
