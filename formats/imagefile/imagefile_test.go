package imagefile

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/reprise-opt/reprise/internal/testkit"
)

func encoded(write func(io.Writer) error) []byte {
	var file bytes.Buffer
	if err := write(&file); err != nil {
		panic(err)
	}
	return file.Bytes()
}

func asPNG(m image.Image) []byte { return encoded(func(w io.Writer) error { return png.Encode(w, m) }) }

func TestWritingWhatWasReadChangesNoPixel(t *testing.T) {
	frame, random := image.Rect(0, 0, 7, 5), testkit.Seeded(1)
	for _, m := range []draw.Image{
		image.NewGray(frame), image.NewGray16(frame), image.NewRGBA(frame), image.NewRGBA64(frame), image.NewNRGBA(frame), image.NewNRGBA64(frame),
	} {
		sample := func() uint16 { return uint16(random.Uint32()) }
		for k := range 35 {
			c := color.NRGBA64{sample(), sample(), sample(), 0xffff}
			if model := m.ColorModel(); model == color.NRGBAModel || model == color.NRGBA64Model {
				c.A = sample() * uint16(k%2)
			}
			m.Set(k%7, k/7, c)
		}
		const afterHeader = 33
		gamma := appendChunk(nil, "gAMA", []byte{0, 1, 0, 0})
		written := encoded(testkit.Must(Read(bytes.NewReader(slices.Insert(asPNG(m), afterHeader, gamma...)), 0)).WritePNG)
		if back := testkit.Must(png.Decode(bytes.NewReader(written))); !reflect.DeepEqual(back, m) || !bytes.Contains(written, gamma) {
			t.Errorf("a %T came back as a different %T, or lost its gamma", m, back)
		}
	}
}

// The stored image is dark but for its top left corner.
func TestAJPEGIsTurnedUpright(t *testing.T) {
	m := image.NewGray(image.Rect(0, 0, 24, 16))
	draw.Draw(m, image.Rect(0, 0, 8, 8), image.White, image.Point{}, draw.Src)
	file := encoded(func(w io.Writer) error { return jpeg.Encode(w, m, nil) })
	for code, corner := range [][2]int{{0, 0}, {0, 23}, {15, 23}, {15, 0}, {0, 0}, {0, 15}, {23, 15}, {23, 0}} {
		exif := []byte("\xff\xe1\x00\x1eExif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(rune(code+1)) + "\x00\x00")
		read := testkit.Must(Read(bytes.NewReader(slices.Concat(file[:2], exif, file[2:])), 0))
		if len(read.Channels) != 1 || read.Channels[0].At(corner[0], corner[1]) < 0.9 {
			t.Errorf("orientation %d: the bright corner is not at %v", code+1, corner)
		}
	}
}

func TestFaults(t *testing.T) {
	file := asPNG(image.NewGray(image.Rect(0, 0, 30, 20)))
	huge := appendChunk([]byte(pngMagic), "IHDR", []byte{0, 1, 0, 0, 0, 1, 0, 0, 8, 0, 0, 0, 0})
	for content, phrase := range map[string]string{
		"": "empty", "GIF89a": "is GIF", "x,y\n": "not a PNG or JPEG", string(file[:50]): "cut short", "\xff\xd8\xff": "JPEG image is cut short",
		string(appendChunk(huge, "IDAT", nil)): "65536 × 65536, which is over the limit of 100000000 pixels",
	} {
		_, err := Read(strings.NewReader(content), 0)
		testkit.ErrorWith(t, err, phrase)
	}
}

func FuzzRead(f *testing.F) {
	plain := image.NewGray(image.Rect(0, 0, 3, 2))
	f.Add(asPNG(plain))
	for _, path := range testkit.Must(filepath.Glob("testdata/*")) {
		f.Add(testkit.Must(os.ReadFile(path)))
	}
	file := encoded(func(w io.Writer) error { return jpeg.Encode(w, plain, nil) })
	f.Add(slices.Concat(file[:2], []byte("\xff\xe1\x00\x1eExif\x00\x00MM\x00\x2a\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00\x06\x00\x00"), file[2:]))
	f.Fuzz(func(t *testing.T, content []byte) {
		if m, err := Read(bytes.NewReader(content), 1e4); err == nil {
			if _, err := Read(bytes.NewReader(encoded(m.WritePNG)), 1e4); err != nil {
				t.Fatalf("what was written cannot be read: %v", err)
			}
		}
	})
}

// jpegtran wrote the files from one JPEG, so they have the same coefficients (bench/peers/edge_fixtures.py).
func TestEveryCodingOfAJPEGGivesTheSamePixels(t *testing.T) {
	want, paths := testkit.Must(Read(bytes.NewReader(testkit.Must(os.ReadFile("testdata/baseline.jpg"))), 0)), testkit.Must(filepath.Glob("testdata/*.jpg"))
	if len(paths) < 4 {
		t.Fatalf("the files are %v", paths)
	}
	for _, path := range paths {
		file := testkit.Must(os.ReadFile(path))
		filled := bytes.Replace(file, []byte("\xff\xe1"), []byte("\xff\xff\xff\xe1"), 1)
		for _, content := range [][]byte{file, filled} {
			got, err := Read(bytes.NewReader(content), 0)
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s differs from baseline.jpg: %v", path, err)
			}
		}
		for end := 300; end < len(file); end += 7 {
			if _, err := Read(bytes.NewReader(file[:end]), 0); err == nil {
				t.Fatalf("the first %d bytes of %s were read", end, path)
			}
		}
	}
}

// The image is stored on its side, at 254 by 127 pixels to the inch.
func TestTheResolutionTurnsWithTheImage(t *testing.T) {
	jfif := testkit.Must(os.ReadFile("testdata/baseline.jpg"))
	const afterJFIF = 20
	for _, file := range [][]byte{jfif, slices.Concat(jfif[:2], jfif[afterJFIF:]), testkit.Must(os.ReadFile("testdata/turned.png"))} {
		if written := encoded(testkit.Must(Read(bytes.NewReader(file), 0)).WritePNG); !bytes.Contains(written, []byte("pHYs\x00\x00\x13\x88\x00\x00\x27\x10\x01")) {
			t.Errorf("%q did not give 5000 by 10000 pixels to the metre", file[:10])
		}
	}
}
