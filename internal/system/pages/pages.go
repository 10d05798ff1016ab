// Package pages manages the memory of large arrays. It asks for huge pages, returns unused pages to the system at once,
// keeps arrays in scratch files where memory is short, and maps data files into memory.
package pages

import (
	"os"
	"unsafe"
)

// Plain is the element types that hold no pointers, so that an array's pages can be dropped or kept in a file.
type Plain interface {
	byte | int8 | uint16 | int32 | int | float32 | float64 | ~struct {
		Row    int
		Column int32
		Value  float64
	}
}

// Arrays makes and releases arrays with elements of type T, in memory or in the files of a Scratch.
type Arrays[T Plain] struct{ scratch *Scratch }

// In returns the Arrays that use the given Scratch, or that use only memory if it is nil.
func In[T Plain](s *Scratch) Arrays[T] { return Arrays[T]{s} }

// Make returns n zeros in memory, as Arrays.Make does.
func Make[T Plain](n int) []T { return In[T](nil).Make(n) }

// Release frees an array in memory, as Arrays.Release does.
func Release[T Plain](v []T) { In[T](nil).Release(v) }

// Resize returns an array of length n in memory, as Arrays.Resize does.
func Resize[T Plain](v []T, n int) []T { return In[T](nil).Resize(v, n) }

// Make returns n zeros. A large array in memory asks for huge pages, which take a
// fraction of the time to fault in and to look up.
func (a Arrays[T]) Make(n int) []T {
	if span := a.scratch.take(n * sizeOf[T]()); span != nil {
		return View[T](span)
	}
	v := make([]T, n)
	if span := wholePages(v); len(span) >= 2<<20 {
		preferHuge(span)
	}
	return v
}

// Release frees an array that will not be used again. A large array's memory or file goes back to the system at once. A
// smaller array is left to the garbage collector, which can use its pages again without a page fault for each.
func (a Arrays[T]) Release(v []T) {
	wasInFile := a.scratch.giveBack(unsafe.Pointer(unsafe.SliceData(v)))
	if !wasInFile && cap(v)*sizeOf[T]() >= 16<<20 {
		Drop(v)
	}
}

// Drop gives the pages of an array in memory back to the system, even if it is too small for Release to do so. Use it
// for very many small arrays that are large together. The array must not be used again.
func Drop[T Plain](v []T) {
	if span := wholePages(v); len(span) >= 1<<17 {
		drop(span)
	}
}

// Resize returns an array of length n, whose contents are arbitrary. That is v if v has the capacity. Otherwise v is
// released, and must not be used again.
func (a Arrays[T]) Resize(v []T, n int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	capacity := max(n, 2*cap(v))
	a.Release(v)
	return a.Make(capacity)[:n]
}

// Extend is like Resize, but keeps the contents of v. A new array gets spare capacity, up to the length most, which is
// the longest that the caller expects to need.
func (a Arrays[T]) Extend(v []T, n, most int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	longer := a.Make(max(n, min(3*n, most)))[:n]
	copy(longer, v)
	a.Release(v)
	return longer
}

// View returns the bytes as values of type T, without copying them. The bytes must be aligned for T.
func View[T Plain](span []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(span))), len(span)/sizeOf[T]())
}

// Bytes returns the bytes of the values, without copying them.
func Bytes[T Plain](v []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), len(v)*sizeOf[T]())
}

// sizeOf returns the number of bytes in a T.
func sizeOf[T Plain]() int {
	var element T
	return int(unsafe.Sizeof(element))
}

// wholePages returns the memory pages that lie wholly within v's capacity.
func wholePages[T Plain](v []T) []byte {
	first, size, bytes := unsafe.Pointer(unsafe.SliceData(v)), os.Getpagesize(), Bytes(v[:cap(v)])
	bytes = bytes[min(len(bytes), int(-uintptr(first)%uintptr(size))):]
	return bytes[:len(bytes)/size*size]
}
