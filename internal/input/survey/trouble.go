package survey

import (
	"fmt"
	"strings"
)

// Trouble is the first fault in a table, with every column that needs a decision.
type Trouble struct {
	First error
	// Findings each list some columns, and Flags are the words of a command line that settle them all.
	Findings, Flags []string
	// Columns counts those that are listed, and Target names the response.
	Columns int
	Target  string
}

func (t *Trouble) Unwrap() error { return t.First }

func (t *Trouble) Error() string {
	return fmt.Sprintf("%v. In the whole table: %s. These flags read it: %s", t.First, strings.Join(t.Findings, "; "), ShellWords(t.Flags))
}

// ShellWords joins words so that a POSIX shell gives them back.
func ShellWords(words []string) string {
	var quoted []string
	for _, word := range words {
		if word == "" || strings.Trim(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@") != "" {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		quoted = append(quoted, word)
	}
	return strings.Join(quoted, " ")
}
