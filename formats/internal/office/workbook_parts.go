package office

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/reprise-opt/reprise/internal/input/limit"
)

// An .xlsx file is a zip archive of XML parts, as ECMA-376 describes. This file reads the parts that all sheets share.

// workbook is what is needed to read any sheet of an .xlsx file.
type workbook struct {
	ctx     context.Context
	archive *zip.Reader

	sheets        []sheetEntry
	sharedStrings []string
	formats       []numberFormat // of each cell style
	startsIn1904  bool           // whether dates count from 1904, and not from 1900
	// asksForRecalculation says that the writer wants every formula computed when the file is opened.
	asksForRecalculation bool
}

// sheetEntry is a sheet as the workbook lists it.
type sheetEntry struct {
	name, part string
	isHidden   bool
	hasGrid    bool // whether it has cells, which a chart does not
}

// open reads the list of sheets, the shared strings and the styles.
func (b *workbook) open() error {
	var listing struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name         string `xml:"name,attr"`
			State        string `xml:"state,attr"`
			Relationship string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		Relationships []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := cmp.Or(b.decodePart("xl/workbook.xml", &listing), b.decodePart("xl/_rels/workbook.xml.rels", &links)); err != nil {
		return err
	}
	b.startsIn1904 = listing.Properties.Date1904
	b.asksForRecalculation = listing.Calculation.OnLoad
	worksheets := map[string]string{} // the parts, by their relationships
	for _, link := range links.Relationships {
		part, isAbsolute := strings.CutPrefix(link.Target, "/")
		if !isAbsolute {
			part = path.Join("xl", part)
		}
		var err error
		kind := path.Base(link.Type)
		switch { // some writers list shared strings or styles, and leave out the part because they have none
		case kind == "worksheet":
			worksheets[link.ID] = part
		case kind == "sharedStrings" && b.findPart(part) != nil:
			err = b.readPart(part, b.readSharedStrings)
		case kind == "styles" && b.findPart(part) != nil:
			err = b.readStyles(part)
		}
		if err != nil {
			return err
		}
	}
	for _, s := range listing.Sheets {
		part, hasGrid := worksheets[s.Relationship]
		b.sheets = append(b.sheets, sheetEntry{name: s.Name, part: part, hasGrid: hasGrid, isHidden: s.State != "" && s.State != "visible"})
	}
	return nil
}

// findPart returns the named part of the archive, or nil if there is none. Letter case does not count in a part's name.
func (b *workbook) findPart(name string) *zip.File {
	for _, file := range b.archive.File {
		if strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), name) {
			return file
		}
	}
	return nil
}

// readPart gives read a decoder of the named part, which fails once the context is cancelled.
func (b *workbook) readPart(name string, read func(*xml.Decoder) error) error {
	file := b.findPart(name)
	if file == nil {
		return fmt.Errorf("it has no part %s", name)
	}
	content, err := file.Open()
	if err == nil {
		defer content.Close()
		decoder := xml.NewDecoder(limit.Interruptible(b.ctx, content))
		decoder.CharsetReader = decodeCharset
		err = read(decoder)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// decodePart decodes the named part into a struct, as xml.Unmarshal does.
func (b *workbook) decodePart(name string, into any) error {
	return b.readPart(name, func(decoder *xml.Decoder) error {
		if err := decoder.Decode(into); err != nil {
			return err
		}
		return eachElement(decoder, func(xml.StartElement) error { return nil }) // to the end, where the archive verifies its checksum
	})
}

func decodeCharset(name string, content io.Reader) (io.Reader, error) {
	encoding, err := htmlindex.Get(name)
	if err != nil {
		return nil, err
	}
	return encoding.NewDecoder().Reader(content), nil
}

// eachElement calls visit at the start of every element that is left, at any depth, other than those that visit reads itself.
func eachElement(decoder *xml.Decoder, visit func(xml.StartElement) error) error {
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if start, isStart := token.(xml.StartElement); isStart {
			err = visit(start)
		}
		if err != nil {
			return err
		}
	}
}

// eachChild calls visit for each child of the element that has just started. visit must read the child to its end.
func eachChild(decoder *xml.Decoder, visit func(xml.StartElement) error) error {
	for {
		token, err := decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			err = visit(token)
		case xml.EndElement:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

// elementText reads the element that has just started to its end, and returns its text.
func elementText(decoder *xml.Decoder) (string, error) {
	var content []byte
	for {
		token, err := decoder.Token()
		switch token := token.(type) {
		case xml.CharData:
			content = append(content, token...)
		case xml.StartElement:
			err = decoder.Skip()
		case xml.EndElement:
			return string(content), nil
		}
		if err != nil {
			return "", err
		}
	}
}

// attribute returns the value of an element's attribute, or "" if it has no attribute with that name.
func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// readSharedStrings reads the list of texts that cells refer to by their positions.
func (b *workbook) readSharedStrings(decoder *xml.Decoder) error {
	return eachElement(decoder, func(element xml.StartElement) error {
		if element.Name.Local != "si" {
			return nil
		}
		content, err := richText(decoder)
		b.sharedStrings = append(b.sharedStrings, content)
		return err
	})
}

// richText reads a string, which may be in runs of different fonts. It leaves out the phonetic guide to Japanese text.
func richText(decoder *xml.Decoder) (string, error) {
	var content strings.Builder
	addText := func(element xml.StartElement) error {
		if element.Name.Local != "t" {
			return decoder.Skip()
		}
		piece, err := elementText(decoder)
		content.WriteString(unescape(piece))
		return err
	}
	err := eachChild(decoder, func(element xml.StartElement) error {
		if element.Name.Local == "r" {
			return eachChild(decoder, addText)
		}
		return addText(element)
	})
	return content.String(), err
}

var escapedCharacters = regexp.MustCompile(`(_x[0-9A-Fa-f]{4}_)+`)

// unescape restores the characters that XML cannot hold, which a workbook writes as UTF-16 units such as _x000D_.
func unescape(content string) string {
	if !strings.Contains(content, "_x") {
		return content
	}
	return escapedCharacters.ReplaceAllStringFunc(content, func(escapes string) string {
		var units []uint16
		for ; escapes != ""; escapes = escapes[len("_x0000_"):] {
			unit, _ := strconv.ParseUint(escapes[2:6], 16, 16) // the pattern has matched the digits
			units = append(units, uint16(unit))
		}
		return string(utf16.Decode(units))
	})
}

// readStyles reads the number format of each cell style.
func (b *workbook) readStyles(part string) error {
	var styles struct {
		Codes []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		CellStyles []struct {
			FormatID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := b.decodePart(part, &styles); err != nil {
		return err
	}
	custom := map[int]numberFormat{}
	for _, code := range styles.Codes {
		custom[code.ID] = parseNumberFormat(code.Code)
	}
	for _, style := range styles.CellStyles {
		format, isCustom := custom[style.FormatID]
		if !isCustom {
			format = builtInFormat(style.FormatID)
		}
		b.formats = append(b.formats, format)
	}
	return nil
}
