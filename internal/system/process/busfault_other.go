//go:build !cgo || purego || !unix

package process

// ExitOnMappedFault has nothing to do in a build with no C, where the fault comes back as an error.
func ExitOnMappedFault(func(fault error) string) {}
