//go:build !linux

package pages

func preferHuge([]byte) {}
func drop([]byte)       {}
func ReadAhead([]byte)  {}

func mapNew(string, int) []byte { return nil }
