-- Argo CD's health check for a RedisCluster. docs/installation.md says where it goes.
local status = obj.status or {}

if status.observedGeneration ~= obj.metadata.generation then
  return { status = "Progressing", message = "Waiting for the operator to see this spec" }
end

local holds = {}
for _, condition in ipairs(status.conditions or {}) do
  holds[condition.type] = condition.status == "True"
end

local health = "Progressing"
if obj.spec.paused or obj.spec.hibernated then
  health = "Suspended"
elseif holds.Ready then
  health = "Healthy"
elseif holds.Stalled or status.state == "Unavailable" then
  health = "Degraded"
end
return { status = health, message = status.message or "" }
