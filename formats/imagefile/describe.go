package imagefile

import (
	"encoding/binary"
	"errors"
	"math"
)

// description is what a file says that the decoders pass over.
type description struct {
	bits        int
	grey        bool
	orientation orientation
	resolution  resolution
	chunks      []byte
}

// resolution is the pixels across and down in a metre or, if it is not metric, only their ratio.
type resolution struct {
	across, down float64
	metric       bool
}

// inUnit takes the pixels in an inch, or in a centimetre.
func inUnit(across, down float64, inches bool) resolution {
	metres := map[bool]float64{true: 0.0254, false: 0.01}[inches]
	return resolution{across / metres, down / metres, true}
}

// pngChunks describe the upright image.
func (d description) pngChunks() []byte {
	r := d.resolution
	if d.orientation > 4 {
		r.across, r.down = r.down, r.across
	}
	if !(min(r.across, r.down) >= 1 && max(r.across, r.down) <= math.MaxInt32) {
		return d.chunks
	}
	data := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(r.across+0.5)), uint32(r.down+0.5))
	return appendChunk(d.chunks, "pHYs", append(data, map[bool]byte{true: 1}[r.metric]))
}

// orientation is that of Exif, from 1 to 8.
type orientation uint16

// place returns where a stored pixel belongs in the upright image of the given size.
func (o orientation) place(i, j, height, width int) (row, column int) {
	if o > 4 {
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

// readExif takes the orientation, and the resolution unless a metric one is known.
func (d *description) readExif(tiff []byte) {
	const orientationTag, acrossTag, downTag, unitTag, entrySize, inch, centimetre = 0x112, 0x11a, 0x11b, 0x128, 12, 2, 3
	if len(tiff) < 8 {
		return
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	directory, ratios, unit := tiff[min(int(order.Uint32(tiff[4:])), len(tiff)-2):], map[uint16]float64{}, uint16(inch)
	for count, entries := order.Uint16(directory), directory[2:]; count > 0 && len(entries) >= entrySize; count, entries = count-1, entries[entrySize:] {
		switch tag, value, offset := order.Uint16(entries), order.Uint16(entries[8:]), int(order.Uint32(entries[8:])); {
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

// describePNG takes a file whose header has been checked.
func describePNG(file []byte) (description, error) {
	about := description{bits: 8}
	for rest := file[len(pngMagic):]; len(rest) >= 12; {
		end := 12 + int(binary.BigEndian.Uint32(rest))
		if end > len(rest) {
			break
		}
		switch data := rest[8 : end-4]; string(rest[4:8]) {
		case "IHDR":
			if len(data) == 13 {
				about.bits, about.grey = max(8, int(data[8])), data[9]&hasColour == 0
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
			return about, errors.New("the PNG image is animated, which is not supported")
		case "IEND":
			return about, nil
		}
		rest = rest[end:]
	}
	return about, nil
}
