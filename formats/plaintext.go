package formats

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
)

// peekSize is how much of the text the guesses about its format can see.
const peekSize = 1 << 20

// plainText returns r as UTF-8 without a byte-order mark, with lines that end
// in a line feed, and the start of that text.
func plainText(r io.Reader) (_ io.Reader, head []byte, err error) {
	marked := bufio.NewReader(r)
	if head, err = peek(marked, 3); err != nil {
		return nil, nil, err
	}
	if r = marked; bytes.HasPrefix(head, []byte("\xef\xbb\xbf")) {
		_, _ = marked.Discard(3) // they are in the buffer
	} else if bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff")) {
		r = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Reader(marked)
	}
	text := bufio.NewReaderSize(&lineFeeds{reader: r}, peekSize)
	if head, err = peek(text, peekSize); err != nil {
		return nil, nil, err
	}
	return text, head, nil
}

// peek is bufio's Peek, for input that may be shorter than n.
func peek(r *bufio.Reader, n int) ([]byte, error) {
	head, err := r.Peek(n)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// lineFeeds turns CR LF, and a CR alone, into LF.
type lineFeeds struct {
	reader      io.Reader
	afterReturn bool
}

func (l *lineFeeds) Read(p []byte) (int, error) {
	n, err := l.reader.Read(p)
	if !l.afterReturn && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, c := range p[:n] {
		skip := l.afterReturn && c == '\n'
		if l.afterReturn = c == '\r'; l.afterReturn {
			c = '\n'
		}
		if !skip {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
