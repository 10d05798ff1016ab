package imagefile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
)

// description is what a file says that the decoders pass over.
type description struct {
	bits        int
	grey        bool
	orientation orientation
	chunks      []byte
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

// exifOrientation returns 0 if there is none that makes sense.
func exifOrientation(tiff []byte) orientation {
	const tag, entrySize = 0x112, 12
	if len(tiff) < 8 {
		return 0
	}
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	directory := tiff[min(int(order.Uint32(tiff[4:])), len(tiff)-2):]
	for count, entries := order.Uint16(directory), directory[2:]; count > 0 && len(entries) >= entrySize; count, entries = count-1, entries[entrySize:] {
		if value := order.Uint16(entries[8:]); order.Uint16(entries) == tag && value <= 8 {
			return orientation(value)
		}
	}
	return 0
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
		case "gAMA", "cHRM", "sRGB", "iCCP", "cICP", "pHYs":
			about.chunks = append(about.chunks, rest[:end]...)
		case "eXIf":
			about.orientation = exifOrientation(data)
		case "acTL":
			return about, errors.New("the PNG image is animated, which is not supported")
		case "IEND":
			return about, nil
		}
		rest = rest[end:]
	}
	return about, nil
}

func describeJPEG(file []byte) (description, error) {
	const startOfScan = 0xda
	about := description{bits: 8}
	var profile []byte
	for rest := file[2:]; len(rest) >= 4 && rest[0] == 0xff && rest[1] != startOfScan; {
		end := min(2+max(2, int(binary.BigEndian.Uint16(rest[2:]))), len(rest))
		if tiff, ok := bytes.CutPrefix(rest[4:end], []byte("Exif\x00\x00")); ok {
			about.orientation = exifOrientation(tiff)
		} else if part, ok := bytes.CutPrefix(rest[4:end], []byte("ICC_PROFILE\x00")); ok && len(part) > 2 {
			profile = append(profile, part[2:]...)
		}
		rest = rest[end:]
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
