package pages

import "syscall"

// Both are only advice, so a refusal changes nothing but speed and memory.

func preferHuge(span []byte) { _ = syscall.Madvise(span, syscall.MADV_HUGEPAGE) }
func drop(span []byte)       { _ = syscall.Madvise(span, syscall.MADV_DONTNEED) }
