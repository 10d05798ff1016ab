package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// statusLine is standard error. On a terminal it also shows progress, on one
// line that it wipes before any message.
type statusLine struct {
	writer io.Writer
	width  int // of the terminal, or 0 if there is none

	mutex   sync.Mutex
	next    time.Time // when progress may be drawn again
	showing bool
}

const (
	progressDelay    = 300 * time.Millisecond // quick commands show none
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

// progress shows a line, unless one was shown a moment ago.
func (s *statusLine) progress(line func() string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.width == 0 || time.Now().Before(s.next) {
		return
	}
	s.next, s.showing = time.Now().Add(progressInterval), true
	_, _ = fmt.Fprintf(s.writer, "\r%.*s\x1b[K", s.width-1, printable(line()))
}

func (s *statusLine) clear() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.showing {
		_, _ = io.WriteString(s.writer, "\r\x1b[K")
	}
	s.showing = false
}

// printf writes a message, which is always a single line. It writes any option that an error mentions as a flag.
func (s *statusLine) printf(format string, args ...any) {
	s.clear()
	_, _ = fmt.Fprintln(s.writer, printable(diagnostic.Text(message.Wrap(format, args...), asFlag)))
}
