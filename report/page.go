package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/reprise-opt/reprise/formats"
	"github.com/reprise-opt/reprise/internal/message"
	"github.com/reprise-opt/reprise/internal/output/escape"
	"github.com/reprise-opt/reprise/internal/report/charts"
	"github.com/reprise-opt/reprise/internal/report/display"
)

//go:embed page.html
var pageTemplate string

// page is what the template shows.
type page struct {
	Title           string
	Summary, Scores [][]string
	Warnings        []string
	// HeldOut has the charts of the held-out predictions, and Choice has the charts of the choice of λ.
	HeldOut, Choice []picture
	// Scale names what the effects of the Terms are measured on.
	Scale string
	Terms []termRow
	// MoreTerms counts the terms that are left out.
	MoreTerms int
	Columns   []formats.Column
}

// termRow is a row of the table of effects.
type termRow struct {
	Name, Effect, Coefficients string
	// Percent is the length of the row's bar: its effect as a percentage of the largest effect.
	Percent int
}

// picture is a chart as the source of an img element. A browser runs no script in such an image, as it would in inline SVG.
type picture struct {
	Source         template.URL
	Title, Caption string
}

func (t trained) writePage(w io.Writer) error {
	content, err := t.page()
	if err != nil {
		return err
	}
	parsed, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	var html strings.Builder
	if err := parsed.Execute(&html, content); err != nil {
		return err
	}
	_, err = io.WriteString(w, escape.Document(html.String()))
	return err
}

func (t trained) page() (p page, err error) {
	const mostTerms, mostCoefficients = 100, 30
	fit, warnings := t.job.Chosen, t.job.Warnings
	shown := t.Terms[:min(len(t.Terms), mostTerms)]
	p = page{
		Title:     "A model of " + fit.Data.Subject(),
		Summary:   t.summaryRows(),
		Scores:    t.scoreRows(),
		Warnings:  message.Texts(slices.Concat(warnings.Reading, warnings.Fitting), t.spelling),
		Scale:     fit.Scale(),
		MoreTerms: len(t.Terms) - len(shown),
		Columns:   t.Columns,
	}
	for _, term := range shown {
		largestEffect := cmp.Or(shown[0].Effect, 1)
		p.Terms = append(p.Terms, termRow{
			Name: term.Name, Effect: display.Figure(term.Effect), Coefficients: t.describeCoefficients(term, mostCoefficients),
			Percent: int(math.Ceil(100 * term.Effect / largestEffect)),
		})
	}
	if p.HeldOut, err = draw(charts.HeldOut(t.job)); err != nil {
		return p, err
	}
	p.Choice, err = draw(charts.Choice(t.job))
	return p, err
}

// draw renders each figure as SVG, at the size of which two fit side by side.
func draw(figures []charts.Figure) (pictures []picture, _ error) {
	for _, figure := range figures {
		var svg bytes.Buffer
		figure.Small = true
		if err := figure.Write(&svg, ".svg"); err != nil {
			return nil, err
		}
		source := "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg.Bytes())
		pictures = append(pictures, picture{Source: template.URL(source), Title: figure.Title, Caption: figure.Caption})
	}
	return pictures, nil
}
