#!lua flags=allow-oom
local entry, outcome, again_s = unpack(ARGV)
if outcome == 'retried' then
  redis.call('ZADD', CALLBACKS, 'XX', after(again_s), entry)
else
  redis.call('ZREM', CALLBACKS, entry)
end
count('callbacks', outcome)
