-- Reply: version, evictionPolicy. Both are left out where an ACL forbids INFO.
function operations.inspect()
  local function field(section, name)
    local text = redis.pcall('INFO', section)
    return type(text) == 'string' and string.match(text, name .. ':([%w.-]+)') or nil
  end
  return { version = field('server', 'redis_version'), evictionPolicy = field('memory', 'maxmemory_policy') }
end
