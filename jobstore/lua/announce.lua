#!lua flags=allow-oom
-- Counts a worker's slots as present for so many seconds. Kept out of the append-only file: an idle disk stays idle.
redis.set_repl(redis.REPL_NONE)
for i = 2, #ARGV do redis.call('ZADD', WORKERS, after(ARGV[1]), ARGV[i]) end
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', whole(now))
