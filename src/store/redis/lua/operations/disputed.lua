-- Keys: disputed. Request: page. Reply: entries, next.
function operations.disputed(request)
  local page = call('SSCAN', DISPUTED, request.page or '0', 'COUNT', RULES.scanSize)
  return { entries = listed(page[2]), next = page[1] ~= '0' and page[1] or nil }
end
