-- Keys: has:<instance>. Request: instance, page. Reply: entries, next.
function operations.manifest(request)
  local page = call('HSCAN', PREFIX .. 'has:' .. request.instance, request.page or '0', 'COUNT', RULES.scanSize)
  return { entries = listed(page[2]), next = page[1] ~= '0' and page[1] or nil }
end
