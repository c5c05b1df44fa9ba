-- Keys: alerts, alerts:due, and those of a sweep. Request: leaseMs. Reply: alerts.
function operations.takeAlerts(request)
  sweep()
  local alerts = {}
  for _, alertId in ipairs(call('ZRANGEBYSCORE', ALERTS_DUE, '-inf', now)) do
    if #alerts == RULES.alertsPerTake then break end
    local alert = call('HGET', ALERTS, alertId)
    alert = alert and decode(alert)
    if not alert or now - alert.at > RULES.alertKeptMs then
      dropAlert(alertId)
    else
      call('ZADD', ALERTS_DUE, now + request.leaseMs, alertId)
      alerts[#alerts + 1] = alert
    end
  end
  return { alerts = listed(alerts) }
end
