-- A job for Lua: grow tables and strings, and let most of them go. Takes a seed and a count.
local draw, count = math.tointeger(arg[1]), math.tointeger(arg[2])
local routes, total = {}, 0
for index = 1, count do
  draw = (draw * 48271 + 1) % 2147483647
  local route = {name = "route " .. draw}
  for stop = 1, draw % 12 do
    route[stop] = {at = index + stop}
  end
  local place = draw % 5000
  total = total + #(routes[place] or route)
  routes[place] = route
end
print(total)
