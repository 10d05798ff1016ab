package main

import (
	"go/ast"
	"regexp"
	"strings"
	"testing"
)

// The library mentions an option by message.Option, so that each interface can spell it in its own way.
func TestTheLibraryNamesNoFlag(t *testing.T) {
	flag := regexp.MustCompile(`(^|[\s("'])--[a-z][a-z0-9-]*`)
	inspectSource(t, func(place string, node ast.Node) {
		if strings.HasPrefix(place, "cmd/") || strings.HasPrefix(place, "bench/") {
			return
		}
		if text, ok := stringIn(node); ok && flag.MatchString(text) {
			t.Errorf("%s names the flag %s", place, strings.TrimSpace(flag.FindString(text)))
		}
	})
}
