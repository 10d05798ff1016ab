// Package pages makes large arrays cheaper to touch and quicker to give back, and keeps
// them in files.
package pages

import (
	"os"
	"unsafe"
)

// Plain is the types that hold no pointers, so that their pages can be dropped.
type Plain interface {
	byte | int32 | int | float32 | float64 | ~struct {
		Row    int
		Column int32
		Value  float64
	}
}

// Arrays makes and releases those of one type.
type Arrays[T Plain] struct{ scratch *Scratch }

// In returns the Arrays of a Scratch. Make, Release and Resize are those of memory.
func In[T Plain](s *Scratch) Arrays[T] { return Arrays[T]{s} }

func Make[T Plain](n int) []T          { return In[T](nil).Make(n) }
func Release[T Plain](v []T)           { In[T](nil).Release(v) }
func Resize[T Plain](v []T, n int) []T { return In[T](nil).Resize(v, n) }

// Make returns n zeros. A large array in memory asks for huge pages, which take a
// fraction of the time to fault in and to look up.
func (a Arrays[T]) Make(n int) []T {
	if span := a.scratch.take(n * sizeOf[T]()); span != nil {
		return View[T](span)
	}
	v := make([]T, n)
	if span := whole(v); len(span) >= 2<<20 {
		preferHuge(span)
	}
	return v
}

// Release gives the room of a large array that will not be used again back to the system now. A
// smaller one is left to the collector, which can use its pages again without a fault for each.
func (a Arrays[T]) Release(v []T) {
	if !a.scratch.giveBack(unsafe.Pointer(unsafe.SliceData(v))) && cap(v)*sizeOf[T]() >= 16<<20 {
		Drop(v)
	}
}

// Drop is Release for one of very many arrays in memory, which matter together though each is small.
func Drop[T Plain](v []T) {
	if span := whole(v); len(span) >= 1<<17 {
		drop(span)
	}
}

// Resize returns an array of length n, which is v if that has the room. Its
// contents are arbitrary.
func (a Arrays[T]) Resize(v []T, n int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	capacity := max(n, 2*cap(v))
	a.Release(v)
	return a.Make(capacity)[:n]
}

// Extend is Resize that keeps the contents. It leaves room to grow, up to a
// length that is not expected to be passed.
func (a Arrays[T]) Extend(v []T, n, most int) []T {
	if n <= cap(v) {
		return v[:n]
	}
	longer := a.Make(max(n, min(3*n, most)))[:n]
	copy(longer, v)
	a.Release(v)
	return longer
}

// View returns some aligned bytes as values, and Bytes does the reverse.
func View[T Plain](span []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(span))), len(span)/sizeOf[T]())
}

func Bytes[T Plain](v []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(v))), len(v)*sizeOf[T]())
}

func sizeOf[T Plain]() int {
	var element T
	return int(unsafe.Sizeof(element))
}

// whole returns the pages that lie wholly within v's capacity.
func whole[T Plain](v []T) []byte {
	first, size, bytes := unsafe.Pointer(unsafe.SliceData(v)), os.Getpagesize(), Bytes(v[:cap(v)])
	bytes = bytes[min(len(bytes), int(-uintptr(first)%uintptr(size))):]
	return bytes[:len(bytes)/size*size]
}
