package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/output/chart"
	"github.com/reprise-opt/reprise/internal/output/escape"
)

//go:embed train_page.html
var pageTemplate string

// page is what the template shows.
type page struct {
	Title, Unit     string
	Summary, Scores [][]string
	Warnings        []string
	Checks, Choice  []picture
	Terms           []termRow
	MoreTerms       int
	Columns         []formats.Column
}

type termRow struct {
	Name, Effect, Coefficients string
	Percent                    int
}

// picture is a chart as an image, in which a browser runs nothing.
type picture struct {
	Source         template.URL
	Title, Caption string
}

// captioned is a chart, and how to read it.
type captioned struct {
	chart.Chart
	caption string
}

func (t trained) writePage(w io.Writer) error {
	const shownTerms = 100
	p := page{
		Title: "A model of " + printable(cmp.Or(t.fit.input.Target, filepath.Base(t.fit.input.name))), Unit: t.effectUnit(),
		Summary: t.summary(), Scores: t.scoreRows()[1:], Warnings: t.warnings(), MoreTerms: max(0, len(t.Terms)-shownTerms), Columns: t.Columns,
	}
	for _, term := range t.Terms[:len(t.Terms)-p.MoreTerms] {
		p.Terms = append(p.Terms, termRow{term.Name, figure(term.Effect), t.coefficientsOf(term, 30), int(math.Ceil(100 * term.Effect / cmp.Or(t.Terms[0].Effect, 1)))})
	}
	var faults [2]error
	p.Checks, faults[0] = draw(t.checks())
	p.Choice, faults[1] = draw(t.choiceCharts())
	parsed, err := template.New("page").Parse(pageTemplate)
	if err = cmp.Or(faults[0], faults[1], err); err != nil {
		return err
	}
	var html strings.Builder
	if err := parsed.Execute(&html, p); err != nil {
		return err
	}
	_, err = io.WriteString(w, escape.Document(html.String()))
	return err
}

func draw(charts []captioned) (pictures []picture, err error) {
	for _, c := range charts {
		var svg bytes.Buffer
		c.Small = true
		if err := c.Write(&svg, ".svg"); err != nil {
			return nil, err
		}
		pictures = append(pictures, picture{template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg.Bytes())), c.Title, c.caption})
	}
	return pictures, nil
}
