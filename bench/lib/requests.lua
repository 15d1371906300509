-- Sends the requests of a file in turn: on each line a token (or "-"), a space and a body.
-- Arguments: the file, and the number of the first request.
local prepared, lines, count, first = {}, {}, 0, 0
failures = 0

local function format(line)
  local token, body = line:match("^(%S+) (.*)$")
  local headers = { ["Content-Type"] = "application/json" }
  if token ~= "-" then headers["Authorization"] = "Bearer " .. token end
  return wrk.format("POST", nil, headers, body)
end

local thread
function setup(given) thread = given end

function init(args)
  first = tonumber(args[2])
  for line in io.lines(args[1]) do
    lines[#lines + 1] = line
    if not line:find("UNIQUE", 1, true) then prepared[#lines] = format(line) end
  end
end

function request()
  count = count + 1
  local index = (first + count) % #lines + 1
  return prepared[index] or format((lines[index]:gsub("UNIQUE", string.format("%d", first + count))))
end

function response(status, _, body)
  if status ~= 200 or body:find('"errors"', 1, true) then failures = failures + 1 end
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"micros":%d,"p99":%f,"failures":%d}\n', summary.requests, summary.duration,
    latency:percentile(99) / 1000, thread:get("failures") + errors.connect + errors.read + errors.write + errors.timeout))
end
