package workers

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/reprise-opt/reprise/internal/system/pages"
)

// A panic in any goroutine ends the whole process, and a caller cannot recover one in a goroutine that it did not start. So
// every goroutine of this module hands its panic to the goroutine that waits for it, which panics in turn. The
// module's entry points then return it as an error, through Guard.

// PanicError is a panic that was caught.
type PanicError struct {
	// Value is what was passed to panic, and Stack is the stack of the goroutine that panicked.
	Value any
	Stack []byte
}

func (e *PanicError) Error() string { return fmt.Sprintf("the work ended in a panic: %v", e.Value) }

// Unwrap returns the Value, if that is an error.
func (e *PanicError) Unwrap() error {
	cause, _ := e.Value.(error)
	return cause
}

// Catch runs work, and returns its panic or nil. It also catches the fault from reading a mapped file that has been cut
// short.
func Catch(work func()) (caught *PanicError) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch value := recover().(type) {
		case nil:
		case *PanicError:
			caught = value
		default:
			caught = &PanicError{Value: value, Stack: debug.Stack()}
		}
	}()
	work()
	return nil
}

// Guard runs work, and turns a panic in it or in any of its workers into an error.
func Guard[T any](work func() (T, error)) (result T, err error) {
	caught := Catch(func() { result, err = work() })
	if caught == nil {
		return result, err
	}
	if fault, isFault := caught.Value.(interface{ Addr() uintptr }); isFault {
		if err := pages.FaultAt(fault.Addr()); err != nil {
			return result, err
		}
	}
	return result, caught
}

// firstPanic keeps the first panic of several goroutines.
type firstPanic struct{ caught atomic.Pointer[PanicError] }

// keep records a panic, unless it is nil or an earlier one has been recorded.
func (f *firstPanic) keep(caught *PanicError) {
	if caught != nil {
		f.caught.CompareAndSwap(nil, caught)
	}
}

// resume panics in the calling goroutine with the recorded panic, if there is one, and clears the record.
func (f *firstPanic) resume() {
	if caught := f.caught.Swap(nil); caught != nil {
		panic(caught)
	}
}

// Group is like a sync.WaitGroup, but its Wait panics if one of its goroutines did.
type Group struct {
	running sync.WaitGroup
	first   firstPanic
}

// Go runs work in a new goroutine.
func (g *Group) Go(work func()) { g.running.Go(func() { g.first.keep(Catch(work)) }) }

// Wait blocks until all the goroutines have returned, and then repeats the first panic among them, if any.
func (g *Group) Wait() {
	g.running.Wait()
	g.first.resume()
}
