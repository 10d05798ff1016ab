package main

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

var updateGuide = flag.Bool("update-guide", false, "write the commands' output into docs/guide.md")

// The numbers may differ a little, since the tolerance leaves the back ends some room.
func TestTheGuideShowsWhatItsCommandsPrint(t *testing.T) {
	docs := filepath.Join(testkit.Root(), "docs")
	inFolderWith(t, map[string]string{"flats.csv": contents(docs + "/flats.csv"), "new-flats.csv": contents(docs + "/new-flats.csv")})
	block, number := regexp.MustCompile("(?s)```console\n\\$ reprise ([^\n]*)\n(.*?)```"), regexp.MustCompile(`\d+(\.\d+)?`)
	guide, commands := contents(docs+"/guide.md"), 0
	fresh := block.ReplaceAllStringFunc(guide, func(shown string) string {
		parts := block.FindStringSubmatch(shown)
		stdout, stderr := reprise(t, exitOK, "", parts[1])
		got := regexp.MustCompile(`(?m)^Time .*\n`).ReplaceAllString(stderr+stdout, "")
		words := func(text string) []string { return strings.Fields(number.ReplaceAllString(text, "0")) }
		near := func(a, b string) bool {
			return math.Abs(testkit.Must(strconv.ParseFloat(a, 64))-testkit.Must(strconv.ParseFloat(b, 64))) <= 0.02*testkit.Must(strconv.ParseFloat(a, 64))
		}
		same := slices.Equal(words(got), words(parts[2])) && slices.EqualFunc(number.FindAllString(got, -1), number.FindAllString(parts[2], -1), near)
		if commands++; !*updateGuide && !same {
			t.Errorf("reprise %s now prints this (-update-guide writes it):\n%s", parts[1], got)
		}
		return "```console\n$ reprise " + parts[1] + "\n" + got + "```"
	})
	if commands != 3 {
		t.Errorf("the guide has %d commands", commands)
	}
	if *updateGuide {
		testkit.Must(0, os.WriteFile(docs+"/guide.md", []byte(fresh), 0o600))
	}
}
