package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/reprise-opt/reprise/core"
	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/report/predictions"
	"github.com/reprise-opt/reprise/internal/testkit"
	"github.com/reprise-opt/reprise/models/glm"
	"github.com/reprise-opt/reprise/models/glm/train"
	"github.com/reprise-opt/reprise/models/qp"
	"github.com/reprise-opt/reprise/models/tv"
	"github.com/reprise-opt/reprise/solvers"
)

// optionStructs are the structs whose fields a diagnostic may mention.
var optionStructs = []any{
	formats.ConvertOptions{}, glm.CVOptions{}, train.Options{}, solvers.Settings{}, qp.Settings{}, tv.Settings{}, predictions.Options{},
	core.Problem{},
	struct{ MaxPixels int }{}, // an argument of imagefile.Read
}

// goOnlyOptions are the options that only a Go program can set, in errors that the command never meets.
var goOnlyOptions = []string{"Metric"}

// inspectSource calls visit for each node of each Go file of the module, other than its tests. The place is the node's
// file, relative to the module's root, and its line.
func inspectSource(t *testing.T, visit func(place string, node ast.Node)) {
	root, files := testkit.Root(), token.NewFileSet()
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && path != root && (entry.Name() == "testdata" || entry.Name() == "bin" || strings.HasPrefix(entry.Name(), ".")) {
			return filepath.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		name := filepath.ToSlash(testkit.Must(filepath.Rel(root, path)))
		for node := range ast.Preorder(file) {
			visit(name+":"+strconv.Itoa(files.Position(node.Pos()).Line), node)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// stringIn returns the value of a node that is a string literal.
func stringIn(node ast.Node) (value string, ok bool) {
	literal, ok := node.(*ast.BasicLit)
	if !ok || literal.Kind != token.STRING {
		return "", false
	}
	return testkit.Must(strconv.Unquote(literal.Value)), true
}

// optionIn returns the option's name if the node is a call of message.Option or message.Setting with a literal name.
func optionIn(node ast.Node) (name string, ok bool) {
	call, ok := node.(*ast.CallExpr)
	if !ok {
		return "", false
	}
	if callee := types.ExprString(call.Fun); callee != "message.Option" && callee != "message.Setting" {
		return "", false
	}
	return stringIn(call.Args[0])
}

// hasField reports whether a struct has an exported field at a dotted path.
func hasField(options any, path string) bool {
	within := reflect.TypeOf(options)
	for name := range strings.SplitSeq(path, ".") {
		if within.Kind() == reflect.Pointer {
			within = within.Elem()
		}
		if within.Kind() != reflect.Struct {
			return false
		}
		field, found := within.FieldByName(name)
		if !found || !field.IsExported() {
			return false
		}
		within = field.Type
	}
	return true
}

// hasFlag reports whether a command or any command under it has the flag.
func hasFlag(command *cobra.Command, name string) bool {
	return command.Flags().Lookup(name) != nil || slices.ContainsFunc(command.Commands(), func(child *cobra.Command) bool { return hasFlag(child, name) })
}

func TestEveryOptionInAMessageIsAFieldAndAFlag(t *testing.T) {
	root := rootCommand(newConsole(nil, nil, io.Discard, io.Discard))
	check := func(place, name string) {
		if !slices.ContainsFunc(optionStructs, func(options any) bool { return hasField(options, name) }) {
			t.Errorf("%s: no struct of options has the field %s", place, name)
		}
		flag := strings.Fields(asFlag(diagnostic.Option{Name: name}))[0]
		if !slices.Contains(goOnlyOptions, name) && !hasFlag(root, strings.TrimPrefix(flag, "--")) {
			t.Errorf("%s: %s is spelled %s, which no command has", place, name, flag)
		}
	}
	mentions := 0
	inspectSource(t, func(place string, node ast.Node) {
		if name, ok := optionIn(node); ok {
			check(place, name)
			mentions++
		}
	})
	if mentions < 10 {
		t.Errorf("the search found only %d options", mentions)
	}
	for name := range irregularFlags {
		check("irregularFlags", name)
	}
}

func TestOptionsAreSpelledAsFlags(t *testing.T) {
	for option, want := range map[diagnostic.Option]string{
		{Name: "DateOrder", Value: "dmy"}:    "--date-order dmy",
		{Name: "L1Ratio"}:                    "--l1-ratio",
		{Name: "SlopeFDR"}:                   "--slope-fdr",
		{Name: "Solver.MaxIterations"}:       "--max-iter",
		{Name: "Survival.Strata"}:            "--strata",
		{Name: "Folds"}:                      "--fold-column",
		{Name: "CV.Folds"}:                   "--folds",
		{Name: "Limits.Memory", Value: "2G"}: "--limit memory=2G",
	} {
		if got := asFlag(option); got != want {
			t.Errorf("%v is spelled %q, want %q", option, got, want)
		}
	}
}
