// Package message builds diagnostics from formats, as fmt.Errorf builds errors.
//
// The type of an argument says what it means. An argument of type [File], [Line], [Row], [Column] or [Index] prints as its
// value does, and also sets that field of the diagnostic's place. An [Option] or a [Setting] stays a fragment of its own, so
// that each interface can spell it. An error that holds a diagnostic passes on its options and its place:
//
//	message.New(diagnostic.Ambiguous, "line %d: column %q has the date %s (%s says how to read it)",
//		message.Line(n), message.Column(name), cell, message.Option("DateOrder"))
package message

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/reprise-opt/reprise/diagnostic"
)

// These types mark the arguments that give a diagnostic's place. See diagnostic.Place for their meanings.
type (
	File   string
	Line   int
	Row    int
	Column string
	Index  int
)

// Option returns an argument that mentions an option by the name of its Go field.
func Option(name string) diagnostic.Option { return diagnostic.Option{Name: name} }

// Setting returns an argument that suggests a value for an option.
func Setting(name, value string) diagnostic.Option {
	return diagnostic.Option{Name: name, Value: value}
}

// verbs matches the verbs of a format. Formats here use neither explicit argument indexes nor * for a width.
var verbs = regexp.MustCompile(`%[-+# 0-9.]*[a-zA-Z%]`)

// New returns an error or a warning with the code, whose message is the formatted arguments. An error
// given for %w becomes its cause.
func New(code diagnostic.Code, format string, args ...any) *diagnostic.Diagnostic {
	d := &diagnostic.Diagnostic{Code: code}
	if strings.Contains(format, "%w") {
		d.Cause = causeOf(fmt.Errorf(format, args...))
	}
	done := 0
	for _, verb := range verbs.FindAllStringIndex(format, -1) {
		appendText(d, format[done:verb[0]])
		done = verb[1]
		if format[done-1] == '%' {
			appendText(d, "%")
		} else if len(args) > 0 {
			appendArgument(d, format[verb[0]:done], args[0])
			args = args[1:]
		}
	}
	appendText(d, format[done:])
	return d
}

// Wrap is New for a message that adds context to an error or a warning, which is among its arguments. The
// result has the code of the diagnostic in that argument. It has no code if there is no such diagnostic, as for an
// error from the operating system.
func Wrap(format string, args ...any) *diagnostic.Diagnostic { return New("", format, args...) }

// InFile puts a file's name in front of an error, and records the file in its place. It returns nil for a nil error.
func InFile(name string, err error) error {
	if err == nil {
		return nil
	}
	return Wrap("%s: %w", File(name), err)
}

// At sets fields of a diagnostic's place that its words do not print as they stand, and returns the diagnostic.
// Each mark is a File, a Line, a Row, a Column or an Index.
func At(d *diagnostic.Diagnostic, marks ...Mark) *diagnostic.Diagnostic {
	for _, mark := range marks {
		mark.set(&d.Place)
	}
	return d
}

// Mark is an argument that gives part of a diagnostic's place.
type Mark interface{ set(*diagnostic.Place) }

// Of several marks of one kind in a message, the first one counts.
func (f File) set(p *diagnostic.Place)   { p.File = cmp.Or(p.File, string(f)) }
func (l Line) set(p *diagnostic.Place)   { p.Line = cmp.Or(p.Line, int(l)) }
func (r Row) set(p *diagnostic.Place)    { p.Row = cmp.Or(p.Row, new(int(r))) }
func (c Column) set(p *diagnostic.Place) { p.Column = cmp.Or(p.Column, string(c)) }
func (i Index) set(p *diagnostic.Place)  { p.Index = cmp.Or(p.Index, new(int(i))) }

// Texts returns the messages of some warnings, with their options in the given spelling.
func Texts(warnings []*diagnostic.Diagnostic, spell diagnostic.Spelling) (texts []string) {
	for _, warning := range warnings {
		texts = append(texts, diagnostic.Text(warning, spell))
	}
	return texts
}

// causeOf returns the error that fmt.Errorf wrapped, or all of the errors if it wrapped several.
func causeOf(wrapper error) error {
	if cause := errors.Unwrap(wrapper); cause != nil {
		return cause
	}
	return wrapper
}

func appendArgument(d *diagnostic.Diagnostic, verb string, arg any) {
	switch arg := arg.(type) {
	case diagnostic.Option:
		d.Message = append(d.Message, diagnostic.Fragment{Option: &arg})
		return
	case error:
		appendError(d, arg)
		return
	case Mark:
		arg.set(&d.Place)
	}
	appendText(d, fmt.Sprintf(verb, arg))
}

// appendError adds the error's text. If the error holds a diagnostic, that diagnostic's options stay
// fragments, and its code and place fill in whatever d lacks.
func appendError(d *diagnostic.Diagnostic, err error) {
	inner, ok := errors.AsType[*diagnostic.Diagnostic](err)
	if !ok {
		appendText(d, err.Error())
		return
	}
	d.Code = cmp.Or(d.Code, inner.Code)
	d.Place = diagnostic.Place{
		File: cmp.Or(d.File, inner.File), Line: cmp.Or(d.Line, inner.Line), Row: cmp.Or(d.Row, inner.Row),
		Column: cmp.Or(d.Column, inner.Column), Index: cmp.Or(d.Index, inner.Index),
	}
	before, after, quoted := strings.Cut(err.Error(), inner.Error())
	if !quoted {
		appendText(d, err.Error())
		return
	}
	appendText(d, before)
	for _, fragment := range inner.Message {
		if fragment.Option != nil {
			d.Message = append(d.Message, fragment)
		} else {
			appendText(d, fragment.Text)
		}
	}
	appendText(d, after)
}

// appendText adds plain text, and joins it to any plain text that the message ends with.
func appendText(d *diagnostic.Diagnostic, text string) {
	switch last := len(d.Message) - 1; {
	case text == "":
	case last >= 0 && d.Message[last].Option == nil:
		d.Message[last].Text += text
	default:
		d.Message = append(d.Message, diagnostic.Fragment{Text: text})
	}
}
