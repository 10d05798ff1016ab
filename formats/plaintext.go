package formats

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// peekSize is how much of the text the guesses about its format can see.
const peekSize = 1 << 20

// plainText returns r as UTF-8 without a byte-order mark, with lines that end in a line feed,
// and the start of that text. name is the name of the text's encoding, or is empty.
// kinds lists the formats that the caller can read, for the error about binary data.
func plainText(r io.Reader, name, kinds string) (_ io.Reader, head []byte, err error) {
	marked := bufio.NewReader(r)
	if head, err = peek(marked, 512); err != nil {
		return nil, nil, err
	}
	r = marked
	if bytes.HasPrefix(head, []byte("\xef\xbb\xbf")) {
		_, _ = marked.Discard(3) // they are in the buffer
	} else if code := encodingOf(head, name); code != nil {
		r = code.NewDecoder().Reader(marked)
	}
	text := bufio.NewReaderSize(&lineFeeds{reader: r}, peekSize)
	if head, err = peek(text, peekSize); err != nil {
		return nil, nil, err
	}
	if bytes.IndexByte(head, 0) >= 0 {
		return nil, nil, message.New(diagnostic.Unsupported, "the data is binary, such as an archive, but must be %s: plain, gz, bz2, xz or zst", kinds)
	}
	return text, head, nil
}

// recallEncoding returns the name of the encoding to read some text in, and a reader of the same text.
// That is the option's encoding, or else the encoding of a model's table unless the text is plainly in another.
func (o Options) recallEncoding(r io.Reader) (_ io.Reader, name string, err error) {
	if o.Encoding != "" || o.remembered == nil {
		return r, o.Encoding, nil
	}
	code, _ := htmlindex.Get(o.remembered.Encoding)
	if code == nil {
		return r, "", nil
	}
	name, _ = htmlindex.Name(code) // which it has just given
	buffered := bufio.NewReaderSize(r, peekSize)
	head, err := peek(buffered, peekSize)
	if len(head) == peekSize { // the head may end within a character
		head = head[:bytes.LastIndexByte(head, '\n')+1]
	}
	isUTF8 := utf8.Valid(head) && utf8.RuneCount(head) < len(head)
	hasZeros := bytes.IndexByte(head, 0) >= 0
	if name == "utf-8" || hasZeros != strings.HasPrefix(name, "utf-16") || isUTF8 && !hasZeros {
		return buffered, "", err
	}
	return buffered, name, err
}

// encodingOf returns the encoding of text that starts with head. It goes by a byte-order mark, then by the
// encoding's name, and then by the zero bytes of UTF-16. It returns nil if none of those shows an encoding.
func encodingOf(head []byte, name string) encoding.Encoding {
	var zeros [2]int
	for k, c := range head {
		if c == 0 {
			zeros[k%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")) || bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")) || bytes.HasPrefix(head, []byte("\xfe\xff")):
		return unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
	case name != "":
		code, _ := htmlindex.Get(name) // Options.Check has seen it
		return code
	case zeros[1] > len(head)/4 && zeros[0] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > len(head)/4 && zeros[1] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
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
	afterReturn bool // whether the latest byte was a CR
}

func (l *lineFeeds) Read(p []byte) (int, error) {
	n, err := l.reader.Read(p)
	if !l.afterReturn && bytes.IndexByte(p[:n], '\r') < 0 {
		return n, err
	}
	kept := 0
	for _, c := range p[:n] {
		skip := l.afterReturn && c == '\n'
		l.afterReturn = c == '\r'
		if l.afterReturn {
			c = '\n'
		}
		if !skip {
			p[kept] = c
			kept++
		}
	}
	return kept, err
}
