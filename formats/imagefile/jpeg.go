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

// segment is a marker and its content. That of a scan is followed by its coded data.
type segment struct {
	marker      byte
	body, coded []byte
}

func (s segment) appendTo(file []byte) []byte {
	if file = append(file, 0xff, s.marker); s.marker != endOfImage {
		file = binary.BigEndian.AppendUint16(file, uint16(len(s.body)+2))
	}
	return append(append(file, s.body...), s.coded...)
}

// nextMarker returns where the first marker starts that is no restart. Any number of fill bytes may come before one.
func nextMarker(data []byte) int {
	for at := 0; at+1 < len(data); at++ {
		if next := data[at+1]; data[at] == 0xff && next != 0 && next != 0xff && next&^7 != firstRestart {
			return at
		}
	}
	return len(data)
}

// segments ends at any that is cut short.
func segments(file []byte) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		for rest := file[2:]; ; {
			if rest = rest[nextMarker(rest):]; len(rest) >= 2 && rest[1] == endOfImage {
				yield(segment{marker: endOfImage})
				return
			} else if len(rest) < 4 {
				return
			}
			end := 2 + int(binary.BigEndian.Uint16(rest[2:]))
			if end < 4 || end > len(rest) {
				return
			}
			s := segment{marker: rest[1], body: rest[4:end]}
			if rest = rest[end:]; s.marker == startOfScan {
				s.coded = rest[:nextMarker(rest)]
				rest = rest[len(s.coded):]
			}
			if !yield(s) {
				return
			}
		}
	}
}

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
			unit, across, down := jfif[2], float64(binary.BigEndian.Uint16(jfif[3:])), float64(binary.BigEndian.Uint16(jfif[5:]))
			if unit == 1 || unit == 2 {
				about.resolution = inUnit(across, down, unit == 1)
			} else if across != down {
				about.resolution = resolution{across, down, false}
			}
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
