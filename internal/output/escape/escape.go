// Package escape keeps users' text from acting on whatever shows it. Control characters drive a terminal, and
// marks of direction make a name look like another in any viewer.
package escape

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Text writes each character that is not graphic, and each byte that is not UTF-8, as Go's escape for it.
func Text(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}

// Document is Text for a whole page, whose line breaks and tabs stay.
func Document(page string) string {
	var b strings.Builder
	for len(page) > 0 {
		end := strings.IndexAny(page, "\n\t")
		if end < 0 {
			return b.String() + Text(page)
		}
		b.WriteString(Text(page[:end]) + page[end:end+1])
		page = page[end+1:]
	}
	return b.String()
}

// JSON is a writer for a json.Encoder, which leaves DEL and most characters beyond ASCII as they are. It writes those that
// are not graphic as \u escapes, which a JSON reader turns back into the same text. Each write must hold whole characters.
type JSON struct{ To io.Writer }

func (w JSON) Write(encoded []byte) (int, error) {
	written := 0
	for at := 0; at < len(encoded); {
		const del = 0x7f
		if encoded[at] < del {
			at++
			continue
		}
		r, size := utf8.DecodeRune(encoded[at:])
		if !unicode.IsGraphic(r) {
			if _, err := fmt.Fprintf(w.To, "%s%s", encoded[written:at], unicodeEscape(r)); err != nil {
				return written, err
			}
			written = at + size
		}
		at += size
	}
	n, err := w.To.Write(encoded[written:])
	return written + n, err
}

func unicodeEscape(r rune) (escaped string) {
	for _, unit := range utf16.AppendRune(nil, r) {
		escaped += fmt.Sprintf(`\u%04x`, unit)
	}
	return escaped
}
