-- Keys: replicas, has:*. Reply: the live replicas, each with its number of jobs.
function operations.roster()
  local replicas = {}
  for _, replica in ipairs(roster()) do
    if isLive(replica) then
      replica.jobs = call('HLEN', PREFIX .. 'has:' .. replica.instance)
      replicas[#replicas + 1] = replica
    end
  end
  return { replicas = listed(replicas) }
end
