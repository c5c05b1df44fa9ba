-- Keys: replicas. Reply: the live replicas.
function operations.roster()
  local replicas = {}
  for _, replica in ipairs(roster()) do
    if isLive(replica) then replicas[#replicas + 1] = replica end
  end
  return { replicas = listed(replicas) }
end
