#!lua flags=allow-oom
for i = 1, #ARGV, 2 do redis.call('HINCRBYFLOAT', COUNTERS, ARGV[i], ARGV[i + 1]) end
