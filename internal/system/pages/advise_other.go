//go:build !linux

package pages

// Outside Linux, the advice about pages does nothing, and scratch arrays stay in memory.

func preferHuge([]byte) {}
func drop([]byte)       {}
func ReadAhead([]byte)  {}

func mapNew(string, int) []byte { return nil }
