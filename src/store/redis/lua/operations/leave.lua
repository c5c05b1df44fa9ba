-- Keys: replicas, has:<caller>. Reply: true.
function operations.leave()
  dropReplica(caller.instance)
  return true
end
