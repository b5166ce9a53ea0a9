-- Builds trees, flattens them into strings, and leaves both to the collector.
local function tree(depth)
  if depth == 0 then return { name = "leaf" .. math.random(1000) } end
  return { tree(depth - 1), tree(depth - 1) }
end
local function flat(t) return t.name or "(" .. flat(t[1]) .. " " .. flat(t[2]) .. ")" end
math.randomseed(1)
local kept = {}
for i = 1, tonumber(arg[1]) do kept[i % 7 + 1] = flat(tree(2 + i % 5)) end
print(#table.concat(kept))
