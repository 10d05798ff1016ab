package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/output/escape"
)

// statusLine writes messages to standard error. On a terminal it also shows progress, on one line that it wipes before any message.
type statusLine struct {
	writer io.Writer
	width  int // of the terminal, or 0 if there is none

	mutex   sync.Mutex
	next    time.Time // when progress may be drawn again
	showing bool      // whether a line of progress is on the screen
}

const (
	progressDelay    = 300 * time.Millisecond // so that a quick command shows no progress
	progressInterval = 100 * time.Millisecond
)

func newStatusLine(w io.Writer) *statusLine {
	s := &statusLine{writer: w, next: time.Now().Add(progressDelay)}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		s.width, _, _ = term.GetSize(int(file.Fd()))
		if s.width < 2 {
			s.width = 80
		}
	}
	return s
}

// progress replaces the line of progress on a terminal, at most once in each progressInterval. It calls line only if it draws.
func (s *statusLine) progress(line func() string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.width == 0 || time.Now().Before(s.next) {
		return
	}
	s.next = time.Now().Add(progressInterval)
	s.showing = true
	_, _ = fmt.Fprintf(s.writer, "\r%.*s\x1b[K", s.width-1, escape.Text(line()))
}

// clear wipes any line of progress.
func (s *statusLine) clear() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.showing {
		_, _ = io.WriteString(s.writer, "\r\x1b[K")
	}
	s.showing = false
}

// printf writes a message on one line. Among the arguments, an error or a warning has its options written as flags, and so does
// a diagnostic.Option.
func (s *statusLine) printf(format string, args ...any) {
	spelled := make([]any, len(args))
	for k, arg := range args {
		switch arg := arg.(type) {
		case error:
			spelled[k] = diagnostic.Text(arg, asFlag)
		case diagnostic.Option:
			spelled[k] = asFlag(arg)
		default:
			spelled[k] = arg
		}
	}
	s.clear()
	_, _ = fmt.Fprintln(s.writer, escape.Text(fmt.Sprintf(format, spelled...)))
}
