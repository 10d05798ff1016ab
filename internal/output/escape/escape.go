// Package escape keeps text from the user's data from acting on the terminal or the viewer that shows it. Control characters can
// drive a terminal, and marks of writing direction can make one name look like another.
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

// Text replaces each character that is not graphic, and each byte that is not valid UTF-8, by its Go escape, such as \x1b.
func Text(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		isInvalidByte := r == utf8.RuneError && size == 1
		if unicode.IsGraphic(r) && !isInvalidByte {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}

// Document escapes a whole page as Text does, but keeps its line breaks and tabs.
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

// JSON is a writer to put behind a json.Encoder, which itself leaves DEL and most characters beyond ASCII unescaped. JSON replaces
// any such character that is not graphic by its \u escape, which a JSON reader turns back into the same character. Each write
// must hold whole characters.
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

// unicodeEscape returns a character as JSON escapes it, which takes a surrogate pair above U+FFFF.
func unicodeEscape(r rune) (escaped string) {
	for _, unit := range utf16.AppendRune(nil, r) {
		escaped += fmt.Sprintf(`\u%04x`, unit)
	}
	return escaped
}
