#!lua flags=allow-oom
-- Only a waiting job can be claimed, so a second message for it does nothing.
local id, queue, lease_s, worker, known_format = unpack(ARGV)
local job = load(id)
if not job or job.status ~= 'accepted' then return nil end
-- In both cases the reaper sends the message again: to the job's own queue, or until a newer worker takes it.
if job.queue ~= queue or tonumber(job.format) > tonumber(known_format) then return nil end

redis.call('ZREM', WAITING .. queue, id)
redis.call('ZADD', LEASES, after(lease_s), id)
redis.call('HDEL', JOB .. id, 'missed')
update(id, 'status', 'running', 'message', 'Starting', 'worker', worker, 'claimed', whole(now),
  'started', job.started or whole(now), 'claims', job.claims + 1, 'attempts', job.attempts + 1)
observe('wait', queue, job.queued)
if not job.started then call_back(job, 'inProgressUri') end
return redis.call('HGETALL', JOB .. id)
