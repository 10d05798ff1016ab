package imagefile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"iter"
)

// The markers of JPEG.
const (
	progressiveFrame = 0xc2
	huffmanTables    = 0xc4
	firstRestart     = 0xd0
	endOfImage       = 0xd9
	startOfScan      = 0xda
	restartInterval  = 0xdd
)

// segment is a marker of a JPEG file with its body. The segment of a scan also has the coded data that follows it.
type segment struct {
	marker      byte
	body, coded []byte
}

// appendTo appends the segment as a file stores it.
func (s segment) appendTo(file []byte) []byte {
	file = append(file, 0xff, s.marker)
	if s.marker != endOfImage {
		file = binary.BigEndian.AppendUint16(file, uint16(len(s.body)+2))
	}
	return append(append(file, s.body...), s.coded...)
}

// nextMarker returns the position of the first marker that is not a restart marker, or len(data) if there is none. Any number
// of fill bytes may come before a marker.
func nextMarker(data []byte) int {
	for at := 0; at+1 < len(data); at++ {
		next := data[at+1]
		isMarker := data[at] == 0xff && next != 0 && next != 0xff
		if isMarker && next&^7 != firstRestart {
			return at
		}
	}
	return len(data)
}

// segments yields the segments of a JPEG file, up to the end of the image or to a segment that is cut short.
func segments(file []byte) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		rest := file[2:]
		for {
			rest = rest[nextMarker(rest):]
			if len(rest) >= 2 && rest[1] == endOfImage {
				yield(segment{marker: endOfImage})
				return
			}
			if len(rest) < 4 {
				return
			}
			end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
			if end < 4 || end > len(rest) {
				return
			}
			s := segment{marker: rest[1], body: rest[4:end]}
			rest = rest[end:]
			if s.marker == startOfScan {
				s.coded = rest[:nextMarker(rest)]
				rest = rest[len(s.coded):]
			}
			if !yield(s) {
				return
			}
		}
	}
}

// describeJPEG reads the orientation, the resolution and the colour profile of a JPEG file.
func describeJPEG(file []byte) (description, error) {
	about := description{bits: 8}
	var profile []byte
	for s := range segments(file) {
		if s.marker == startOfScan {
			break
		}
		if tiff, ok := bytes.CutPrefix(s.body, []byte("Exif\x00\x00")); ok {
			about.readExif(tiff)
		} else if part, ok := bytes.CutPrefix(s.body, []byte("ICC_PROFILE\x00")); ok && len(part) > 2 {
			profile = append(profile, part[2:]...)
		} else if jfif, ok := bytes.CutPrefix(s.body, []byte("JFIF\x00")); ok && len(jfif) >= 7 {
			about.readJFIF(jfif)
		}
	}
	if len(profile) < 20 || string(profile[16:20]) == "CMYK" { // CMYK is turned into RGB
		return about, nil
	}
	packed := bytes.NewBufferString("ICC profile\x00\x00")
	packer := zlib.NewWriter(packed)
	_, err := packer.Write(profile)
	err = errors.Join(err, packer.Close())
	about.chunks = appendChunk(nil, "iCCP", packed.Bytes())
	return about, err
}

// readJFIF sets the resolution from the body of a JFIF segment, after its name.
func (d *description) readJFIF(jfif []byte) {
	const inch, centimetre = 1, 2
	unit := jfif[2]
	across, down := float64(binary.BigEndian.Uint16(jfif[3:])), float64(binary.BigEndian.Uint16(jfif[5:]))
	if unit == inch || unit == centimetre {
		d.resolution = inUnit(across, down, unit == inch)
	} else if across != down {
		d.resolution = resolution{across, down, false}
	}
}
