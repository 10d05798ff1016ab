// Package pages makes large arrays cheaper to touch, and quicker to give back.
package pages

import (
	"os"
	"unsafe"
)

// Plain is the types that hold no pointers, so that their pages can be dropped.
type Plain interface {
	byte | int32 | int | float64
}

// Make returns n zeros. A large array asks for huge pages, which take a
// fraction of the time to fault in and to look up.
func Make[T Plain](n int) []T {
	v := make([]T, n)
	if span := whole(v); len(span) >= 2<<20 {
		preferHuge(span)
	}
	return v
}

// Release gives the memory of an array that will not be used again back to the
// system now, rather than after the next collection.
func Release[T Plain](v []T) {
	if span := whole(v); len(span) >= 1<<17 {
		drop(span)
	}
}

// Resize returns an array of length n, which is v if that has the room. Its
// contents are arbitrary.
func Resize[T Plain](v []T, n int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	room := max(n, 2*cap(v))
	Release(v)
	return Make[T](room)[:n]
}

// Extend is Resize that keeps the contents. It leaves room to grow, up to a
// length that is not expected to be passed.
func Extend[T Plain](v []T, n, most int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	longer := Make[T](max(n, min(3*n, most)))[:n]
	copy(longer, v)
	Release(v)
	return longer
}

// whole returns the pages that lie wholly within v's capacity.
func whole[T Plain](v []T) []byte {
	var element T
	first, size := unsafe.Pointer(unsafe.SliceData(v)), os.Getpagesize()
	bytes := unsafe.Slice((*byte)(first), cap(v)*int(unsafe.Sizeof(element)))
	bytes = bytes[min(len(bytes), int(-uintptr(first)%uintptr(size))):]
	return bytes[:len(bytes)/size*size]
}
