package imagefile

import (
	"encoding/binary"
	"math"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// description is what a file says about its image that the standard library's decoders pass over.
type description struct {
	bits        int // in a sample: 8 or 16
	grey        bool
	orientation orientation
	resolution  resolution
	chunks      []byte // PNG chunks that describe the colours
}

// resolution is the number of pixels across and down in a metre. If it is not metric, only the ratio of the two counts.
type resolution struct {
	across, down float64
	metric       bool
}

// inUnit returns the resolution with the given numbers of pixels in an inch or, if inches is false, in a centimetre.
func inUnit(across, down float64, inches bool) resolution {
	metres := 0.01
	if inches {
		metres = 0.0254
	}
	return resolution{across / metres, down / metres, true}
}

// pngChunks returns the PNG chunks that describe the upright image: its colours and, if it is known, its resolution.
func (d description) pngChunks() []byte {
	r := d.resolution
	if d.orientation.transposes() {
		r.across, r.down = r.down, r.across
	}
	if !(min(r.across, r.down) >= 1 && max(r.across, r.down) <= math.MaxInt32) {
		return d.chunks
	}
	data := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(r.across+0.5)), uint32(r.down+0.5))
	var unit byte // 0 for a ratio, and 1 for the metre
	if r.metric {
		unit = 1
	}
	return appendChunk(d.chunks, "pHYs", append(data, unit))
}

// orientation is Exif's number, from 1 to 8, for how the stored image is turned or mirrored. 0 is the same as 1, which is
// upright.
type orientation uint16

// transposes reports whether the stored rows are the columns of the upright image.
func (o orientation) transposes() bool { return o > 4 }

// place returns where a stored pixel belongs in the upright image of the given size.
func (o orientation) place(i, j, height, width int) (row, column int) {
	if o.transposes() {
		i, j = j, i
	}
	if o == 2 || o == 3 || o == 6 || o == 7 {
		j = width - 1 - j
	}
	if o == 3 || o == 4 || o == 7 || o == 8 {
		i = height - 1 - i
	}
	return i, j
}

// readExif sets the orientation from Exif data, which is in the TIFF format. It also sets the resolution, unless a metric
// resolution is already known.
func (d *description) readExif(tiff []byte) {
	const (
		orientationTag, acrossTag, downTag, unitTag = 0x112, 0x11a, 0x11b, 0x128
		inch, centimetre                            = 2, 3 // the values of unitTag
		entrySize                                   = 12
	)
	if len(tiff) < 8 {
		return
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	directory := tiff[min(int(order.Uint32(tiff[4:])), len(tiff)-2):]
	entries := directory[2:]
	ratios := map[uint16]float64{} // by tag
	unit := uint16(inch)
	for k := range min(int(order.Uint16(directory)), len(entries)/entrySize) {
		entry := entries[k*entrySize:]
		tag := order.Uint16(entry)
		value, offset := order.Uint16(entry[8:]), int(order.Uint32(entry[8:])) // an entry has one or the other, by its tag
		switch {
		case tag == orientationTag && value <= 8:
			d.orientation = orientation(value)
		case tag == unitTag:
			unit = value
		case (tag == acrossTag || tag == downTag) && offset+8 <= len(tiff):
			ratios[tag] = float64(order.Uint32(tiff[offset:])) / float64(order.Uint32(tiff[offset+4:]))
		}
	}
	if len(ratios) == 2 && !d.resolution.metric && (unit == inch || unit == centimetre) {
		d.resolution = inUnit(ratios[acrossTag], ratios[downTag], unit == inch)
	}
}

// describePNG reads the description in the chunks of a PNG file, whose header must have been checked.
func describePNG(file []byte) (description, error) {
	about := description{bits: 8}
	for rest := file[len(pngMagic):]; len(rest) >= 12; {
		end := 12 + int(binary.BigEndian.Uint32(rest))
		if end > len(rest) {
			break
		}
		data := rest[8 : end-4]
		switch string(rest[4:8]) {
		case "IHDR":
			if len(data) == 13 {
				about.bits = max(8, int(data[8]))
				about.grey = data[9]&hasColour == 0
			}
		case "gAMA", "cHRM", "sRGB", "iCCP", "cICP":
			about.chunks = append(about.chunks, rest[:end]...)
		case "pHYs":
			if len(data) == 9 {
				about.resolution = resolution{float64(binary.BigEndian.Uint32(data)), float64(binary.BigEndian.Uint32(data[4:])), data[8] == 1}
			}
		case "eXIf":
			about.readExif(data)
		case "acTL":
			return about, message.New(diagnostic.Unsupported, "the PNG image is animated, which is not supported")
		case "IEND":
			return about, nil
		}
		rest = rest[end:]
	}
	return about, nil
}
