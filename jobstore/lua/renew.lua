#!lua flags=allow-oom
-- Returns the number of jobs that wait in this job's queue, or nothing if the claim is void.
local id, claim, lease_s, progress, stage = unpack(ARGV)
local job = held(id, claim)
if not job then return nil end
redis.call('ZADD', LEASES, after(lease_s), id)
if progress ~= job.progress or stage ~= job.message then update(id, 'progress', progress, 'message', stage) end
return redis.call('ZCARD', WAITING .. job.queue)
