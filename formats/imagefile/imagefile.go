// Package imagefile reads PNG and JPEG images as matrices of values in [0, 1],
// and writes them as PNG.
package imagefile

import (
	"bytes"
	"cmp"
	"errors"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/reprise-opt/reprise/diagnostic"
	"github.com/reprise-opt/reprise/internal/message"
)

// DefaultMaxPixels is the size above which Read refuses an image.
const DefaultMaxPixels = 100_000_000

// Image is an image the right way up. Colours are not multiplied by alpha.
type Image struct {
	// Channels holds the grey, or the red, green and blue, with a matrix row
	// for each row of pixels.
	Channels []*mat.Dense
	// Bits is the depth of a sample, 8 or 16.
	Bits int

	alpha  []uint16 // nil if the image is opaque
	chunks []byte   // PNG chunks that describe the colours and the resolution
}

// Read reads a PNG or JPEG image, and turns it the right way up. It refuses an image of more than maxPixels pixels, or of more
// than DefaultMaxPixels if maxPixels is 0.
func Read(r io.Reader, maxPixels int) (*Image, error) {
	var content bytes.Buffer
	if _, err := io.CopyN(&content, r, 16); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	kind, configure, decode, describe := "PNG", png.DecodeConfig, png.Decode, describePNG
	if head := content.Bytes(); bytes.HasPrefix(head, []byte("\xff\xd8")) {
		kind, configure, decode, describe = "JPEG", jpeg.DecodeConfig, decodeJPEG, describeJPEG
	} else if !bytes.HasPrefix(head, []byte(pngMagic)) {
		return nil, unknownFormat(head)
	}
	if _, err := content.ReadFrom(r); err != nil {
		return nil, err
	}
	config, err := configure(bytes.NewReader(content.Bytes()))
	if err != nil {
		return nil, damaged(kind, err)
	}
	if limit := cmp.Or(maxPixels, DefaultMaxPixels); config.Width*config.Height > limit {
		return nil, message.New(diagnostic.TooLarge, "the image is %d × %d, which is over the limit of %d pixels (see %s)", config.Width, config.Height, limit, message.Option("MaxPixels"))
	}
	if config.Width*config.Height == 0 {
		return nil, message.New(diagnostic.Malformed, "the image has no pixels")
	}
	about, err := describe(content.Bytes())
	if err != nil {
		return nil, err
	}
	decoded, err := decode(&content)
	if err != nil {
		return nil, damaged(kind, err)
	}
	return convert(decoded, about), nil
}

// damaged returns the error for an image of the given kind that its decoder could not read.
func damaged(kind string, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return message.New(diagnostic.Malformed, "the %s image is cut short", kind)
	}
	return message.New(diagnostic.Malformed, "the %s image is damaged, cut short or of a kind that cannot be read: %w", kind, err)
}

// unknownFormat returns the error for a file that begins with head, and is neither PNG nor JPEG.
func unknownFormat(head []byte) error {
	if len(head) == 0 {
		return message.New(diagnostic.Malformed, "the file is empty")
	}
	for _, other := range [][2]string{{"GIF8", "GIF"}, {"II*\x00", "TIFF"}, {"MM\x00*", "TIFF"}, {"WEBP", "WebP"}, {"ftyp", "HEIF or AVIF"}} {
		if bytes.Contains(head, []byte(other[0])) {
			return message.New(diagnostic.Unsupported, "the image is %s, but must be PNG or JPEG", other[1])
		}
	}
	return message.New(diagnostic.Unsupported, "this is not a PNG or JPEG image")
}

// convert copies a decoded image into matrices, and turns it the right way up.
func convert(decoded image.Image, about description) *Image {
	size := decoded.Bounds().Size()
	width, height := size.X, size.Y
	if about.orientation.transposes() {
		width, height = height, width
	}
	m := &Image{Bits: about.bits, chunks: about.pngChunks(), Channels: make([]*mat.Dense, 3)}
	if model := decoded.ColorModel(); about.grey || model == color.GrayModel {
		m.Channels = m.Channels[:1]
	}
	for k := range m.Channels {
		m.Channels[k] = mat.NewDense(height, width, nil)
	}
	if opaque, ok := decoded.(interface{ Opaque() bool }); !ok || !opaque.Opaque() {
		m.alpha = make([]uint16, width*height)
	}
	sample := sampler(decoded)
	for y := range size.Y {
		for x := range size.X {
			i, j := about.orientation.place(y, x, height, width)
			values := sample(x, y)
			for k, channel := range m.Channels {
				channel.Set(i, j, float64(values[k])/math.MaxUint16)
			}
			if m.alpha != nil {
				m.alpha[i*width+j] = values[3]
			}
		}
	}
	return m
}

// sampler returns a function that gives a pixel's red, green, blue and alpha in 16 bits. It avoids the standard library's
// conversions, which multiply by alpha and so lose the colours of transparent pixels.
func sampler(decoded image.Image) func(x, y int) [4]uint16 {
	widen := func(r, g, b, a uint8) [4]uint16 {
		return [4]uint16{257 * uint16(r), 257 * uint16(g), 257 * uint16(b), 257 * uint16(a)}
	}
	switch m := decoded.(type) {
	case *image.NRGBA:
		return func(x, y int) [4]uint16 {
			c := m.NRGBAAt(x, y)
			return widen(c.R, c.G, c.B, c.A)
		}
	case *image.NRGBA64:
		return func(x, y int) [4]uint16 {
			c := m.NRGBA64At(x, y)
			return [4]uint16{c.R, c.G, c.B, c.A}
		}
	case *image.Paletted:
		return func(x, y int) [4]uint16 {
			c := color.NRGBAModel.Convert(m.At(x, y)).(color.NRGBA)
			return widen(c.R, c.G, c.B, c.A)
		}
	case *image.YCbCr:
		return func(x, y int) [4]uint16 {
			c := m.YCbCrAt(x, y)
			r, g, b := color.YCbCrToRGB(c.Y, c.Cb, c.Cr)
			return widen(r, g, b, math.MaxUint8)
		}
	}
	opaque := decoded.(image.RGBA64Image) // which every image from the two decoders is
	return func(x, y int) [4]uint16 {
		c := opaque.RGBA64At(x, y)
		return [4]uint16{c.R, c.G, c.B, c.A}
	}
}
