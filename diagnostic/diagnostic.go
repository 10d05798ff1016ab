// Package diagnostic describes Reprise's errors and warnings as data, so that a program can act on them
// without reading their English.
//
// Every error about the caller's data or options wraps a [Diagnostic]. Test its kind with [errors.Is] and a
// [Code], or get its file, line, row, column and options with [errors.As]:
//
//	if errors.Is(err, diagnostic.MissingValue) { … }
//	if d, ok := errors.AsType[*diagnostic.Diagnostic](err); ok { fmt.Println(d.File, d.Line, d.Column) }
//
// Results list their warnings, of the same type, in a field named Diagnostics.
//
// A message names options as the Go API does. [Text] names them in another way, as the command does with its flags.
package diagnostic

import (
	"errors"
	"strings"
)

// Diagnostic is an error or a warning. Its Code and its Place are stable across releases, but the wording of its Message
// may change.
type Diagnostic struct {
	Code Code `json:"code"`
	Place
	// Message is the text for people, in pieces, so that the options in it can be renamed.
	Message []Fragment `json:"message"`
	// Cause is the error that led to this one, or nil.
	Cause error `json:"-"`
}

// Place is the part of the input that a diagnostic is about. A field that does not apply has its zero value.
type Place struct {
	File string `json:"file,omitempty"`
	// Line is a line of the file, counted from 1.
	Line int `json:"line,omitempty"`
	// Row is a row of the data, counted from 0.
	Row *int `json:"row,omitempty"`
	// Column is the name of a column.
	Column string `json:"column,omitempty"`
	// Index is the position of a column in the matrix, counted from 0.
	Index *int `json:"index,omitempty"`
}

// Fragment is a piece of a message: plain text, or else the mention of an option.
type Fragment struct {
	Text   string  `json:"text,omitempty"`
	Option *Option `json:"option,omitempty"`
}

// Option is an option that a message mentions, because it is at fault or would mend the fault.
type Option struct {
	// Name is the option's field in its Go struct, such as "DateOrder" of formats.Options. A field within
	// a field has a dot, as in "Limits.Memory".
	Name string `json:"name"`
	// Value is a value that the message suggests for the option, or is empty.
	Value string `json:"value,omitempty"`
}

// String writes the option as a Go program would name it: "DateOrder", or "DateOrder=dmy" with a value.
func (o Option) String() string {
	if o.Value == "" {
		return o.Name
	}
	return o.Name + "=" + o.Value
}

// A Spelling writes an option as the user of some interface would give it, such as "--date-order dmy".
// The nil Spelling is [Option.String].
type Spelling func(Option) string

// Error returns the message, with the options named as the Go API names them.
func (d *Diagnostic) Error() string { return d.text(nil) }

// Is reports whether the target is the diagnostic's Code.
func (d *Diagnostic) Is(target error) bool { return target == error(d.Code) }

// Unwrap returns the Cause.
func (d *Diagnostic) Unwrap() error { return d.Cause }

// Options returns the options that the message mentions, in the order that it mentions them.
func (d *Diagnostic) Options() (options []Option) {
	for _, fragment := range d.Message {
		if fragment.Option != nil {
			options = append(options, *fragment.Option)
		}
	}
	return options
}

func (d *Diagnostic) text(spell Spelling) string {
	if spell == nil {
		spell = Option.String
	}
	var text strings.Builder
	for _, fragment := range d.Message {
		if fragment.Option != nil {
			text.WriteString(spell(*fragment.Option))
		} else {
			text.WriteString(fragment.Text)
		}
	}
	return text.String()
}

// Text returns the message of an error or a warning, with its options in the given spelling. The error may
// wrap its Diagnostic in more text, or have no Diagnostic at all.
func Text(err error, spell Spelling) string {
	d, ok := errors.AsType[*Diagnostic](err)
	if !ok {
		return err.Error()
	}
	return strings.Replace(err.Error(), d.Error(), d.text(spell), 1)
}
