// Package grace gives work that has been told to stop a moment to wrap up.
package grace

import (
	"context"
	"time"
)

// Period is how long a summary of the work done so far may take, once a time limit or a signal has ended that work.
const Period = 400 * time.Millisecond

// After returns a context that is cancelled one Period after ctx ends. If ctx has no Done channel, like the context
// from ranks.Group.Watch, After returns ctx itself.
func After(ctx context.Context) (context.Context, context.CancelFunc) {
	if ctx.Done() == nil {
		return ctx, func() {}
	}
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(Period, cancel) })
	return later, func() {
		stop()
		cancel()
	}
}
