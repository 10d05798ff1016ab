package formats

import (
	"context"
	"io"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats/internal/qps"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/system/memory"
)

// QPFile is the content of a QPS or MPS file.
type QPFile struct {
	Problem core.QP
	Name    string
	// Columns and Rows name the variables and the constraints, in order.
	Columns, Rows []string
	// Warnings describe guesses about the file that the user should know of.
	Warnings []string
	// Diagnostics has the Warnings in structured form.
	Diagnostics []*diagnostic.Diagnostic
}

// ReadQPFile reads the QPS or MPS file at path, in fixed or free layout, plain
// or compressed. Its errors name the file, and the line if there is one.
func ReadQPFile(ctx context.Context, path string) (*QPFile, error) {
	return fromFile(path, func(r io.Reader) (*QPFile, error) { return ReadQP(ctx, r, path) })
}

// ReadQP reads a QPS or MPS problem from r. The name is for errors.
func ReadQP(ctx context.Context, r io.Reader, name string) (file *QPFile, err error) {
	err = unpack(ctx, r, name, Options{}, func(content io.Reader) error {
		plain, _, err := plainText(content, "", "QPS or MPS text")
		if err != nil {
			return err
		}
		read, err := qps.Read(plain, memory.Available())
		if err != nil {
			return err
		}
		file = &QPFile{Problem: read.Problem, Name: read.Name, Columns: read.Columns, Rows: read.Rows, Warnings: message.Texts(read.Warnings, nil), Diagnostics: read.Warnings}
		return nil
	})
	return file, err
}
