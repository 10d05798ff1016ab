// Package memory finds how much more memory the process can take.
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

// Available returns how many more bytes the process can use: the least that the machine, the control groups and the
// limit on address space allow. Where the system does not say, as outside Linux, it returns about a terabyte.
func Available() int64 {
	// The free part of Go's heap can be used again. The part that Go has released to the system still holds its
	// addresses, so it can be used again without more address space.
	heap := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(heap)
	free, released := int64(heap[0].Value.Uint64()), int64(heap[1].Value.Uint64())
	return system{root: os.DirFS("/"), released: released}.available() + free
}

// AddressSpace returns how many more bytes the process may map, and whether there is any limit, as from ulimit -v or
// -d.
func AddressSpace() (room int64, limited bool) { return system{root: os.DirFS("/")}.addressSpace() }

// Figure formats a number of bytes to three digits, with a suffix that a limit may be given in, as in "1.5G".
func Figure(n float64) string {
	suffixes := []string{"", "k", "M", "G", "T"}
	for ; n >= 999.5 && len(suffixes) > 1; n /= 1000 {
		suffixes = suffixes[1:]
	}
	return fmt.Sprintf("%.3g%s", n, suffixes[0])
}

// system reads the limits from Linux's files under /proc and /sys.
type system struct {
	root     fs.FS // the root folder, which tests replace
	released int64 // the bytes of Go's heap that are mapped, but hold nothing
}

// addressSpace does the work of AddressSpace.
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

// available returns the bytes that every limit leaves, without counting the free part of Go's heap.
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
		if len(parts) == 3 {
			least = min(least, s.groupRoom(parts[1], parts[2]))
		}
	}
	return max(0, least)
}

// groupRoom returns the bytes that a control group and its ancestors leave, since any of them may set a limit. The
// controllers are "" under version 2 of control groups. A container sees its own group as the root.
func (s system) groupRoom(controllers, group string) int64 {
	least := int64(math.MaxInt64)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		if controllers == "" {
			least = min(least, s.unused(path.Join("sys/fs/cgroup", group), "memory.max", "", "anon "))
		} else if slices.Contains(strings.Split(controllers, ","), "memory") {
			folder := path.Join("sys/fs/cgroup", controllers, group)
			least = min(least, s.unused(folder, "memory.limit_in_bytes", "", "total_rss "))
			// Version 1 also reports the limits of the ancestors that a container cannot see.
			least = min(least, s.unused(folder, "memory.stat", "hierarchical_memory_limit ", "total_rss "))
		}
		if group == "/" {
			return least
		}
	}
}

// unused returns a control group's limit less its use, or the largest int64 if it has no limit. The labels find those
// two numbers in limitFile and in memory.stat. Cached files do not count as use, since the system can drop them.
func (s system) unused(folder, limitFile, limitLabel, useLabel string) int64 {
	most, ok := s.field(path.Join(folder, limitFile), limitLabel)
	if !ok {
		return math.MaxInt64
	}
	used, _ := s.field(path.Join(folder, "memory.stat"), useLabel)
	return most - used
}

// field returns the number that follows a label at the start of a line in a file, and whether there is such a number.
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
