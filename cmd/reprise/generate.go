package main

import (
	"context"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/bench"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/system/atomicfile"
	"github.com/reprise-opt/reprise/models/glm"
)

type generateFlags struct {
	spec                                   bench.Synthetic
	loss, format, output, coefficientsPath string
}

func generateCommand(c *console) *cobra.Command {
	var f generateFlags
	command := &cobra.Command{
		Use:   "generate",
		Short: "Write a seeded data set from a known sparse model",
		Long: `Write a data set whose response comes from a few true coefficients, each between
1 and 2 in size. The same flags always give the same data. Rows are written as
they are made, so a set can be larger than memory.`,
		Example: `  reprise generate --rows 2000 --columns 500 -o data.csv --truth truth.csv
  reprise generate --rows 100000 --columns 50000 --density 0.001 --skew 1 --loss logistic -o text.svm.zst`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if !command.Flags().Changed("support") {
				f.spec.Support = min(f.spec.Support, f.spec.Columns)
			}
			return f.run(command.Context(), c)
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.IntVar(&f.spec.Rows, "rows", 1000, "the number of rows")
	flags.IntVar(&f.spec.Columns, "columns", 100, "the number of features")
	flags.IntVar(&f.spec.Support, "support", 10, "the number of non-zero true coefficients")
	flags.Float64Var(&f.spec.Density, "density", 1, "the share of entries that are stored")
	flags.Float64Var(&f.spec.Skew, "skew", 0, "how unevenly sparse columns occur: 0 is alike, and 1 is like words in text")
	flags.Float64Var(&f.spec.Correlation, "correlation", 0, "the correlation of neighbouring entries in a row")
	flags.StringVar(&f.loss, "loss", "squared", "the response's model, by `name`: squared or logistic")
	flags.Float64Var(&f.spec.Noise, "noise", 1, "the standard deviation of the noise, for squared loss")
	flags.Uint64Var(&f.spec.Seed, "seed", 1, "the random seed")
	flags.StringVarP(&f.output, "output", "o", "", "write to this `file`, compressed if it ends in .gz, .xz or .zst (default: standard output)")
	flags.StringVar(&f.format, "format", "", "the `format`: libsvm, csv or tsv (default: as the file's name ends, or libsvm)")
	flags.StringVar(&f.coefficientsPath, "truth", "", "write the true coefficients to this CSV `file`")
	return command
}

func (f *generateFlags) run(ctx context.Context, c *console) error {
	f.spec.Loss = glm.Loss(f.loss)
	coefficients, rows, err := f.spec.Generate()
	if err != nil {
		return usageError{err}
	}
	// A writer of no columns finds a bad format or ending before any file is touched.
	if _, err := formats.NewWriter(io.Discard, f.output, formats.Format(f.format), 0); err != nil {
		return usageError{err}
	}
	if f.output == "-" {
		f.output = ""
	}
	if err := c.checkOutputs(nil, f.output, f.coefficientsPath); err != nil {
		return err
	}
	write := func(w io.Writer) error { return f.write(ctx, c, w, rows, coefficients) }
	if f.output == "" {
		err = write(c.out)
	} else {
		err = atomicfile.Write(f.output, write)
	}
	if err != nil {
		return err
	}
	if f.coefficientsPath != "" {
		return atomicfile.Write(f.coefficientsPath, func(w io.Writer) error { return writeCoefficients(w, coefficients) })
	}
	const mostShown = 10
	var terms []string
	for _, coefficient := range coefficients[:min(len(coefficients), mostShown)] {
		terms = append(terms, fmt.Sprintf("%s:%g", coefficient.Name, coefficient.Value))
	}
	if len(coefficients) > len(terms) {
		terms = append(terms, "… (--truth saves all)")
	}
	c.status.printf("true coefficients (%d): %s", len(coefficients), strings.Join(terms, " "))
	return nil
}

// write writes the rows to w. It also sets each true coefficient's name to what the file calls its column.
func (f *generateFlags) write(ctx context.Context, c *console, w io.Writer, rows iter.Seq[bench.Row], coefficients []glm.Coefficient) error {
	writer, err := formats.NewWriter(w, f.output, formats.Format(f.format), f.spec.Columns)
	if err != nil {
		return err
	}
	for k := range coefficients {
		coefficients[k].Name = writer.Name(coefficients[k].Index)
	}
	done := 0
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := writer.WriteRow(row.Response, row.Columns, row.Values); err != nil {
			return err
		}
		done++
		if f.output != "" {
			c.status.progress(func() string { return fmt.Sprintf("writing: row %d of %d", done, f.spec.Rows) })
		}
	}
	return writer.Close()
}

// writeCoefficients writes the true coefficients as CSV.
func writeCoefficients(w io.Writer, coefficients []glm.Coefficient) error {
	text := []byte("index,name,value\n")
	for _, c := range coefficients {
		text = fmt.Appendf(text, "%d,%s,%g\n", c.Index, c.Name, c.Value)
	}
	_, err := w.Write(text)
	return err
}
