package limit

import (
	"cmp"
	"context"
	"io"
)

// Interruptible returns a reader that fails once the context has ended. It is for content in memory, which would otherwise be read to its end.
func Interruptible(ctx context.Context, reader io.Reader) io.Reader {
	return interruptible{ctx, reader}
}

type interruptible struct {
	ctx    context.Context
	reader io.Reader
}

func (i interruptible) Read(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := i.reader.Read(p)
	return n, cmp.Or(i.ctx.Err(), err)
}
