-- Keys: alerts, alerts:due. Request: id. Reply: true.
function operations.acknowledge(request)
  dropAlert(request.id)
  return true
end
