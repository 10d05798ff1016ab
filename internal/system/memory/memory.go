// Package memory finds how much more of it the process can take.
package memory

import (
	"bytes"
	"math"
	"os"
	"path"
	"strconv"
)

// Available returns the least that the machine, the control group and the limit on address
// space leave, in bytes. Where the system does not say, as outside Linux, it returns a terabyte.
func Available() int64 {
	least := int64(1 << 40)
	if free, ok := field("/proc/meminfo", "MemAvailable:"); ok {
		least = free << 10
	}
	if most, ok := field("/proc/self/limits", "Max address space"); ok {
		used, _ := field("/proc/self/status", "VmSize:")
		least = min(least, most-used<<10)
	}
	membership, _ := os.ReadFile("/proc/self/cgroup")
	_, group, _ := bytes.Cut(membership, []byte("0::"))
	for folder := path.Join("/", string(bytes.TrimSpace(group))); ; folder = path.Dir(folder) {
		least = min(least, unused("/sys/fs/cgroup"+folder, "/memory.max", "anon "))
		if folder == "/" {
			return max(0, min(least, unused("/sys/fs/cgroup/memory", "/memory.limit_in_bytes", "total_rss ")))
		}
	}
}

// unused leaves cached files out of a group's use, since they give way.
func unused(folder, limit, use string) int64 {
	most, ok := field(folder+limit, "")
	if !ok {
		return math.MaxInt64
	}
	used, _ := field(folder+"/memory.stat", use)
	return most - used
}

// field returns the number that follows a label at the start of a line.
func field(file, label string) (int64, bool) {
	content, _ := os.ReadFile(file)
	for line := range bytes.Lines(content) {
		if rest, ok := bytes.CutPrefix(line, []byte(label)); ok && len(bytes.Fields(rest)) > 0 {
			n, err := strconv.ParseInt(string(bytes.Fields(rest)[0]), 10, 64)
			return n, err == nil
		}
	}
	return 0, false
}
