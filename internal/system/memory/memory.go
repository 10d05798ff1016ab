// Package memory finds how much more of it the process can take.
package memory

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
)

// Available returns the least that the machine, the control groups and the limit on address
// space leave, in bytes. Where the system does not say, as outside Linux, it returns a terabyte.
func Available() int64 {
	// Go uses the idle parts of its heap again. Those that it has given back to the system still hold their addresses.
	heap := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(heap)
	return system{root: os.DirFS("/"), released: int64(heap[1].Value.Uint64())}.available() + int64(heap[0].Value.Uint64())
}

// AddressSpace returns how many more bytes the process may map, if there is a limit to that, as from ulimit -v or -d.
func AddressSpace() (room int64, limited bool) { return system{root: os.DirFS("/")}.addressSpace() }

// Figure writes a size to three digits, with the suffix that a limit can be given in.
func Figure(n float64) string {
	suffixes := []string{"", "k", "M", "G", "T"}
	for ; n >= 999.5 && len(suffixes) > 1; n /= 1000 {
		suffixes = suffixes[1:]
	}
	return fmt.Sprintf("%.3g%s", n, suffixes[0])
}

type system struct {
	root     fs.FS
	released int64 // bytes of the heap that are mapped, and hold nothing
}

func (s system) addressSpace() (room int64, limited bool) {
	room = math.MaxInt64
	for limitLabel, useLabel := range map[string]string{"Max address space": "VmSize:", "Max data size": "VmData:"} {
		if most, ok := s.field("proc/self/limits", limitLabel); ok {
			used, _ := s.field("proc/self/status", useLabel)
			room, limited = min(room, most-used<<10), true
		}
	}
	return room, limited
}

func (s system) available() int64 {
	least := int64(1 << 40)
	if free, ok := s.field("proc/meminfo", "MemAvailable:"); ok {
		least = free << 10
	}
	if room, limited := s.addressSpace(); limited {
		least = min(least, room+s.released)
	}
	membership, _ := fs.ReadFile(s.root, "proc/self/cgroup")
	for line := range strings.Lines(string(membership)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3) // a number, the controllers and the group
		if len(parts) < 3 {
			continue
		}
		// Any group up to the root may set the limit. A container sees its own as the root.
		for group, more := path.Join("/", parts[2]), true; more; group, more = path.Dir(group), group != "/" {
			if parts[1] == "" {
				least = min(least, s.unused(path.Join("sys/fs/cgroup", group), "memory.max", "", "anon "))
			} else if slices.Contains(strings.Split(parts[1], ","), "memory") {
				// Version 1 also tells of the parents that a container cannot see.
				folder := path.Join("sys/fs/cgroup", parts[1], group)
				least = min(least, s.unused(folder, "memory.limit_in_bytes", "", "total_rss "), s.unused(folder, "memory.stat", "hierarchical_memory_limit ", "total_rss "))
			}
		}
	}
	return max(0, least)
}

// unused leaves cached files out of a group's use, since they give way.
func (s system) unused(folder, limitFile, limitLabel, useLabel string) int64 {
	most, ok := s.field(path.Join(folder, limitFile), limitLabel)
	if !ok {
		return math.MaxInt64
	}
	used, _ := s.field(path.Join(folder, "memory.stat"), useLabel)
	return most - used
}

// field returns the number that follows a label at the start of a line.
func (s system) field(file, label string) (int64, bool) {
	content, _ := fs.ReadFile(s.root, file)
	for line := range strings.Lines(string(content)) {
		if rest, ok := strings.CutPrefix(line, label); ok && len(strings.Fields(rest)) > 0 {
			n, err := strconv.ParseInt(strings.Fields(rest)[0], 10, 64)
			return n, err == nil
		}
	}
	return 0, false
}
