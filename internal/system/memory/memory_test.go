package memory

import (
	"testing"
	"testing/fstest"
)

func TestTheTightestGroupSetsTheLimit(t *testing.T) {
	const v2, v1, none = "sys/fs/cgroup/", "sys/fs/cgroup/memory/", "9223372036854771712\n"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"no group": {nil, 1 << 20},
		"a parent in version 2": {map[string]string{
			"proc/self/cgroup": "0::/job/step\n", v2 + "job/step/memory.max": "max\n", v2 + "job/memory.max": "5000\n", v2 + "job/memory.stat": "anon 1000\nfile 3000\n",
		}, 4000},
		"a parent in version 1, beside version 2": {map[string]string{
			"proc/self/cgroup": "0::/\n10:cpu,cpuacct:/other\n4:memory:/job/step\n", v1 + "other/memory.limit_in_bytes": "1\n",
			v1 + "job/step/memory.limit_in_bytes": none, v1 + "job/memory.limit_in_bytes": "5000\n", v1 + "job/memory.stat": "rss 1\ntotal_rss 2000\n",
		}, 3000},
		"a parent outside the container": {map[string]string{
			"proc/self/cgroup": "4:memory:/pods/7\n", v1 + "memory.limit_in_bytes": none, v1 + "memory.stat": "hierarchical_memory_limit 7000\ntotal_rss 500\n",
		}, 6500},
	} {
		root := fstest.MapFS{"proc/meminfo": {Data: []byte("MemTotal: 4096 kB\nMemAvailable: 1024 kB\n")}}
		for file, content := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(content)}
		}
		if got := (system{root: root}).available(); got != c.want {
			t.Errorf("%s: %d bytes are available, want %d", name, got, c.want)
		}
	}
}
